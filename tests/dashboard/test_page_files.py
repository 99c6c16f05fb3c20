import re

from somnoscope.dashboard.page_files import PAGE
from support.waiting import wait_for


def test_every_module_and_style_sheet_is_linked_and_served_as_it_is(dashboard):
    linked = re.findall(r'href="page/(.+?)"', dashboard.get("/").data.decode())
    on_disk = [path for path in PAGE.rglob("*.*") if path.name != "index.html"]
    assert sorted(PAGE / name for name in linked) == sorted(on_disk)
    assert [name for name in linked if name.endswith(".css")][:2] == ["styles/theme.css", "styles/frame.css"]
    for name in linked:
        assert dashboard.get(f"/page/{name}").data == (PAGE / name).read_bytes()
    assert b'@import "styles/theme.css";' in dashboard.get("/page/styles.css").data


def test_an_unchanged_file_is_not_sent_again(dashboard):
    unchanged = {"If-None-Match": dashboard.get("/page/app.js").headers["ETag"]}
    assert [dashboard.get(f"/page/{name}", **unchanged).status for name in ("app.js", "session.js")] == [304, 200]


def test_a_module_may_rename_what_it_imports(ward, dashboard, visit):
    ward.bed().play(["W"])
    page = visit(dashboard.url)
    module = 'import { ward as shown } from "./session.js"; export const beds = () => [...shown.beds.keys()];'
    page.route("**/page/renaming.js", lambda route: route.fulfill(body=module, content_type="text/javascript"))
    wait_for(lambda: page.evaluate("import('./page/renaming.js').then((module) => module.beds())") == ["bed-1"])
