"""The page on a real `monitor`: a file, LSL, the processor, Redis, the dashboard and a browser."""

import csv
import re

from playwright.sync_api import expect

from somnoscope.streamer.simulator.night import NightSettings, write_night
from support.browser import pixels_of, wait_for_colour
from support.dashboards import monitoring
from support.waiting import wait_for

ALWAYS_LOW_SPO2 = "[alarms]\nspo2_below = 100\nspo2_clear_at = 100\nspo2_clear_s = 86400\n"


def fact(page, name):
    return page.locator(".statistics .facts > div").filter(has_text=name).locator("dd")


def n_epochs(page):
    return int(page.get_by_role("slider").get_attribute("aria-valuemax") or 1) - 1


def night_on(page):
    return n_epochs(page), page.locator(".bed-clock, .agreement, .statistics, .journal").all_inner_texts()


def test_a_night_from_file_to_browser(tmp_path, visit):
    recording, config = tmp_path / "Jane Doe.edf", tmp_path / "alarms.toml"
    write_night(recording, NightSettings(seed=2, hours=2.5, disorder="sdb", rate_hz=128))
    config.write_text(ALWAYS_LOW_SPO2)
    with monitoring(recording, "--speed=2", "--config", config, "--out", tmp_path / "nights") as url:
        page, other = visit(url), visit(url)
        state = page.locator(".view-head .state")
        wait_for_colour(page.locator(".paper canvas"), "role-eeg", at_least=50)
        expect(page.locator(".view-head").get_by_text("Simulated")).to_be_visible()

        # Replay control, and stages that arrive.
        page.get_by_label("Speed").select_option("120×")
        wait_for(lambda: n_epochs(page) >= 10)
        page.get_by_role("button", name="Pause").click()
        expect(state).to_have_text("Paused")
        expect(page.locator(".stage-panel .stage")).to_have_text(re.compile("^(Wake|N1|N2|N3|REM)$"))
        expect(page.locator(".agreement")).to_contain_text("Agreement with the simulator")

        # The alarm is acknowledged in one browser, for both.
        other.get_by_role("button", name="Acknowledge").first.click()
        for each in (page, other):
            expect(each.locator(".alarm").filter(has_text="SpO2")).to_contain_text("Acknowledged")

        # A reload restores the night, as the browser that saw it all has it.
        page.reload()
        wait_for(lambda: night_on(page) == night_on(other))
        other.context.close()

        # A correction changes the statistics, and so does lights off.
        page.keyboard.press("Home")
        for key in ["w", "w", "w", "3", "ArrowLeft"]:
            page.keyboard.press(key)
        expect(fact(page, "Sleep latency")).to_have_text("1.5 min")
        page.keyboard.press("ArrowLeft")
        page.get_by_role("button", name="Lights off").click()
        expect(fact(page, "Sleep latency")).to_have_text("0.5 min")

        # Disorder scores arrive with enough sleep.
        page.keyboard.press("l")
        page.get_by_label("Speed").select_option("600×")
        page.get_by_role("button", name="Resume").click()
        expect(state).to_have_text("Ended", timeout=240_000)
        expect(page.locator(".research")).to_contain_text("learned, no better than chance")
        expect(page.locator("[data-disorder=sdb] .level")).to_have_text("Present tonight")
        assert pixels_of(page.locator(".night-chart canvas"), "event-orange")["count"] > 0
        assert n_epochs(page) == 300

        # The finished night takes corrections too, and its files follow.
        page.get_by_role("link", name="Nights").click()
        page.get_by_role("link", name="bed-1").click()
        expect(fact(page, "Unscored")).to_have_text("0 min")
        page.keyboard.press("End")
        page.keyboard.press("u")
        expect(fact(page, "Unscored")).to_have_text("0.5 min")
        page.get_by_role("button", name="Files").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="hypnogram.reviewed.csv").click()
        stages = [row["stage"] for row in csv.DictReader(download.value.path().read_text().splitlines())]
        assert (len(stages), stages[3], stages[-1]) == (300, "N3", "?")
        wait_for(lambda: list((tmp_path / "nights").glob("*/*/recording.edf")))
        page.keyboard.press("Escape")
        page.get_by_role("button", name="Files").click()
        expect(page.get_by_role("link", name=re.compile("report.html|recording.edf"))).to_have_count(2)
        assert "Jane" not in page.content() + page.url
