"""The page's files, served as they are. They are read once, so no request ever names a path on the disk."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

PAGE = Path(__file__).parent / "page"

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Later sheets override earlier ones. Any other sheet follows these, by name.
_FIRST_STYLES = ("theme", "frame", "top-bar", "dialogs", "ward", "bed", "charts", "findings")
_LINKS_MARK = "<!-- The dashboard links every style sheet and module here. -->"


@dataclass(frozen=True)
class PageFile:
    content: bytes
    media_type: str

    @cached_property
    def etag(self) -> str:
        return f'"{hashlib.sha256(self.content).hexdigest()[:32]}"'


def page_files() -> dict[str, PageFile]:
    """By their addresses."""
    names = sorted(path.relative_to(PAGE).as_posix() for path in PAGE.rglob("[!.]*") if path.suffix in _MEDIA_TYPES)
    files = {f"/page/{name}": PageFile((PAGE / name).read_bytes(), _MEDIA_TYPES[Path(name).suffix]) for name in names}
    styles = sorted((name for name in names if name.endswith(".css")), key=_place_in_cascade)
    links = [f'<link rel="stylesheet" href="page/{name}" />' for name in styles]
    # Without these, the browser would learn of each module only from the one that imports it.
    links += [f'<link rel="modulepreload" href="page/{name}" />' for name in names if name.endswith(".js")]
    index = (PAGE / "index.html").read_text("utf-8").replace(_LINKS_MARK, "\n    ".join(links))
    files["/"] = PageFile(index.encode(), "text/html")
    # The addresses of release 0.1.
    files["/page/script.js"] = PageFile(b'import "./app.js";\n', "text/javascript")
    files["/page/styles.css"] = PageFile("".join(f'@import "{name}";\n' for name in styles).encode(), "text/css")
    return files


def _place_in_cascade(name: str) -> int:
    stem = Path(name).stem
    return _FIRST_STYLES.index(stem) if stem in _FIRST_STYLES else len(_FIRST_STYLES)
