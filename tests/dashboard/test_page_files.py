import re

from somnoscope.dashboard.page_files import PAGE, page_files


def test_every_module_and_style_sheet_is_served_once():
    script, styles = (page_files()[f"/page/{name}"][0].decode() for name in ("script.js", "styles.css"))
    assert sorted(re.findall(r"^// (\S+\.js)$", script, re.MULTILINE)) == sorted(
        path.name for path in PAGE.rglob("*.js")
    )
    assert all(styles.count(path.read_bytes().decode()) == 1 for path in PAGE.rglob("*.css"))
    assert not re.findall(r"^(?:import|export) .*", script, re.MULTILINE)
