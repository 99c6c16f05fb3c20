import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "core": set(),
    "formats": {"core"},
    "transport": {"core"},
    "streamer": {"core", "formats", "transport"},
    "models": {"core"},
    "processor": {"core", "formats", "transport", "models"},
    "dashboard": {"core", "formats", "transport"},
    "training": {"core", "formats", "models", "processor"},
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


def test_the_engine_imports_no_transport():
    engine = [path for path in (ROOT / "processor").rglob("*.py") if "live" not in path.relative_to(ROOT).parts]
    names = {name for path in engine for name in imports_of(path)}
    assert "somnoscope.core.records.Epoch" in names
    assert not [name for name in names if name.startswith(("somnoscope.transport", "somnoscope.processor.live"))]


def test_lsl_is_reached_only_through_the_module_that_configures_it():
    sources = [path for folder in (*MAY_IMPORT, "cli") for path in (ROOT / folder).rglob("*.py")]
    users = [path for path in sources if any(name.startswith(("mne_lsl", "pylsl")) for name in imports_of(path))]
    assert users == [ROOT / "transport" / "lsl.py"]


def test_every_public_name_loads_and_is_documented():
    import somnoscope

    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in dir(somnoscope):
        assert getattr(somnoscope, name).__name__ == name
        assert f"`{name}" in manual
