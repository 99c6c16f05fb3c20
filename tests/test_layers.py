import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "core": set(),
    "streamer": {"core"},
    "models": {"core"},
    "processor": {"core", "models"},
    "dashboard": {"core"},
    "training": {"core", "models", "processor"},
}


def imports_of(path):
    """Dotted names, with relative ones resolved."""
    package = ["somnoscope", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert {name.split(".")[1] for name in names if name.startswith("somnoscope.")} - {folder} == MAY_IMPORT[folder]


def test_lsl_is_reached_only_through_the_module_that_configures_it():
    sources = [path for folder in (*MAY_IMPORT, "cli") for path in (ROOT / folder).rglob("*.py")]
    users = [path for path in sources if any(name.startswith(("mne_lsl", "pylsl")) for name in imports_of(path))]
    assert users == [ROOT / "core" / "lsl.py"]


def test_every_public_name_loads_and_is_documented():
    import somnoscope

    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in dir(somnoscope):
        assert getattr(somnoscope, name).__name__ == name
        assert f"`{name}" in manual
