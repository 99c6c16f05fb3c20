"""The page as it is served: one style sheet and one script, since each request costs a connection.

The modules stay plain ES modules, which need no build step. To be joined, they keep to a part of the language: named
imports without `as`, `export` only before a declaration, no cycles, and no name that two of them export.
"""

import re
from pathlib import Path

PAGE = Path(__file__).parent / "page"

_STYLES = ("theme", "frame", "top-bar", "dialogs", "ward", "bed", "charts", "findings")
_IMPORT = re.compile(r'^import \{[\w\s,]+\} from "(.+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|class|function\*?|async function) (\w+))", re.MULTILINE)
_VARIABLE = re.compile(r"^export let (\w+)", re.MULTILINE)


def page_files() -> dict[str, tuple[bytes, str]]:
    """The content and its type, by address."""
    styles = b"".join((PAGE / "styles" / f"{name}.css").read_bytes() for name in _STYLES)
    return {
        "/": ((PAGE / "index.html").read_bytes(), "text/html; charset=utf-8"),
        "/page/icon.svg": ((PAGE / "icon.svg").read_bytes(), "image/svg+xml"),
        "/page/styles.css": (styles, "text/css; charset=utf-8"),
        "/page/script.js": (_joined(PAGE / "app.js", set()).encode(), "text/javascript; charset=utf-8"),
    }


def _joined(module: Path, done: set[Path]) -> str:
    """What the module imports, and then the module in a scope of its own, from which only its exports get out."""
    if (module := module.resolve()) in done:
        return ""
    done.add(module)
    text = module.read_text("utf-8")
    imported = "".join(_joined(module.parent / path, done) for path in _IMPORT.findall(text))
    # Importers must see a variable change, so it lives outside.
    variables = "".join(f"let {name};\n" for name in _VARIABLE.findall(text))
    names = ", ".join(name for _, name in _EXPORT.findall(text))
    body = _VARIABLE.sub(r"\1", _EXPORT.sub(r"\1", _IMPORT.sub("", text)))
    scope = f"const {{ {names} }} = (() => {{\n{body}return {{ {names} }};\n}})();\n"
    return f"{imported}\n// {module.name}\n{variables}{scope}"
