import re

import pytest
from playwright.sync_api import expect

from support.browser import accessibility_violations, wait_for_colour
from support.cue_beds import cued_night
from support.dashboards import monitoring
from support.services import records_in, the_night


@pytest.mark.slow
def test_the_page_shows_cues_and_stops_them(tmp_path, visit):
    with monitoring(*cued_night(tmp_path), "--speed=30", "--out", tmp_path / "nights") as url:
        page = visit(url)
        bar = page.get_by_role("region", name="Cues")
        expect(bar).to_contain_text("Armed; only simulated at this speed")
        expect(bar).to_contain_text(re.compile(r"[1-9]\d* real"))
        wait_for_colour(page.locator(".paper canvas"), "event-teal")
        assert accessibility_violations(page) == []
        bar.get_by_role("button", name="Stop cues").click()
        expect(bar).to_contain_text("Stopped by hand")
        bar.get_by_role("button", name="Allow cues").click()
        expect(bar.get_by_role("button", name="Stop cues")).to_be_visible()
        switches = records_in(the_night(tmp_path / "nights"), "cue_switch")
        assert [switch["stopped"] for switch in switches] == [True, False]
