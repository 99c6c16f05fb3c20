"""A user's analysis, in one file outside the package, on a real `monitor`."""

from playwright.sync_api import expect

from support.browser import wait_for_colour
from support.dashboards import monitoring
from support.sleepers import simulated, table
from support.waiting import wait_for

ANALYSIS = """
from somnoscope import AlarmType, Analysis, EventType, Index

class Owls(Analysis):
    reads = ("eeg",)
    events = (EventType("hoot", label="<b>Hoot</b>", lane="Owls", colour="violet"),)
    indices = (Index("hoots", label="Hoots heard", unit="calls"),)
    alarms = (AlarmType("owl", label="Owl", urgent=True),)

    def process(self, block, findings):
        for found in findings:
            if found.onset_s % 60 == 0:
                found.event("hoot", found.onset_s, 9)
            found.alarm("owl", "An owl is in the room")

    def summarise(self, night):
        return {"hoots": night.count("hoot").sum()}
"""


def test_its_event_index_and_alarm_reach_the_page_the_report_and_the_tables(tmp_path, visit):
    (tmp_path / "owls.py").write_text(ANALYSIS)
    options = ["--speed=2", "--analysis", tmp_path / "owls.py", "--out", tmp_path / "nights"]
    with monitoring(simulated(montage="eeg"), *options) as url:
        page = visit(url)
        page.get_by_label("Speed").select_option("600×")
        expect(page.locator(".view-head .state")).to_have_text("Ended", timeout=60_000)
        expect(page.locator(".alarm").filter(has_text="An owl is in the room")).to_be_visible()
        expect(page.locator(".facts > div").filter(has_text="Hoots heard").locator("dd")).to_contain_text("15")
        wait_for_colour(page.locator(".night-chart canvas"), "event-violet", at_least=50)
        (report,) = wait_for(lambda: list((tmp_path / "nights").glob("*/*/report.html")))
    page.goto(report.as_uri())
    for text in ("<b>Hoot</b>", "Hoots heard", "An owl is in the room"):
        expect(page.get_by_text(text).first).to_be_visible()
    assert sum(row["event"] == "hoot" for row in table(report.with_name("events.csv"))) == 15
