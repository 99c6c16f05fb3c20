"""The ward view, alarms and the connection, in a browser."""

import json

import pytest
from playwright.sync_api import expect

from somnoscope.core.channels import Channel, Role
from somnoscope.core.records import Alarm, Marker, Notice
from somnoscope.core.summary import DisorderCard, Summary
from somnoscope.transport.bus.messages import Status
from somnoscope.transport.bus.publisher import Publisher
from support.browser import accessibility_violations, pixels_of, wait_for_colour
from support.dashboards import CHANNELS, Dashboard, frames
from support.waiting import wait_for

LOW_SPO2 = Alarm(id="low", time_s=20, alarm="low_spo2", active=True, text="SpO2 under 85 %")
COUNT_TONES = (
    "window.tones = 0; OscillatorNode.prototype.start = () => tones++; OscillatorNode.prototype.stop = () => {}"
)
WITH_PULSE = [*CHANNELS, Channel("Pulse", 1, "bpm", Role.PULSE, stream=1)]
VITALS = {"spo2": 96, "pulse": 58, "airflow_s": 10}
LEVELS = {"Narcolepsy": "possible", "Sleep-disordered breathing": "present tonight", "Insomnia pattern": "no sign"}


def summary(levels, **indices):
    cards = {
        title: DisorderCard(title=title, level=level, score=None, reliability=None, evidence=[])
        for title, level in levels.items()
    }
    return Summary(time_s=30, complete=False, sleep={}, indices=indices, disorders=cards)


def come_and_go(alarm, /, **changes):
    return [alarm.model_copy(update={**changes, "active": active}) for active in (True, False)]


def test_beds_appear_as_they_come_and_one_bed_opens_by_itself(ward, dashboard, visit):
    page = visit(dashboard.url)
    expect(page.get_by_text("No beds yet")).to_be_visible()
    expect(page.get_by_text("not a medical device")).to_have_count(1)
    ward.bed("bed-10", simulated=True).play(["W", "N2", "N3"], quality={"C4-M1": "flat"})
    expect(page.locator(".stage-panel .stage")).to_have_text("N3")
    ward.bed("bed-2").play(["REM"])
    expect(page.locator(".tile h2")).to_have_text(["bed-2", "bed-10"])
    plain, simulated = page.locator(".tile").all()
    expect(plain).to_have_text("bed-2 Live REM SpO₂ 96 Signal good 23:50", use_inner_text=True)
    expect(simulated).to_have_text("bed-10 Simulated Live N3 SpO₂ 96 1 poor lead 23:51", use_inner_text=True)
    wake, deep = (wait_for_colour(simulated.locator("canvas"), f"stage-{stage}") for stage in ("W", "N3"))
    assert wake["right"] < deep["left"]
    assert wake["bottom"] < deep["top"]


def test_a_waiting_bed_says_why(ward, dashboard, visit):
    with ward.lock:
        Publisher(ward.client, "bed-1").publish(Status(bed="bed-1", state="waiting", detail="No stream named Muse"))
    page = visit(dashboard.url)
    expect(page.locator(".empty")).to_have_text("No stream named Muse")
    page.get_by_role("link", name="Ward").click()
    expect(page.locator(".tile-hypnogram")).to_be_visible()


@pytest.mark.slow
def test_64_beds_fit_on_one_screen(ward, dashboard, visit):
    for number in range(1, 65):
        bed = ward.bed(f"bed-{number}", channels=WITH_PULSE).play(["N2"], measures=VITALS)
        bed.summarise(summary(LEVELS, ahi_recording=31.4))
    page = visit(f"{dashboard.url}#ward", width=1920, height=1080)
    expect(page.locator(".tile .stage")).to_have_text(["N2"] * 64)
    expect(page.locator(".tile-more")).to_have_text(["+1"] * 64)
    expect(page.locator(".tile").last).to_be_in_viewport(ratio=1)


def test_a_tile_shows_raised_cards_the_ahi_and_the_pulse_and_gets_no_more(ward, dashboard, visit):
    bed = ward.bed(channels=WITH_PULSE).play(["N2"], measures=VITALS)
    bed.summarise(summary(LEVELS, ahi=None, ahi_recording=12.34, odi3=7))
    page = visit(f"{dashboard.url}#ward")
    expect(page.locator(".tile-cards li")).to_have_text(["Sleep-disordered breathing", "Narcolepsy?"])
    expect(page.locator(".tile-ahi")).to_have_text("AHI 12.3 /h of recording")
    expect(page.locator(".tile-vital")).to_have_text(["SpO₂96", "Pulse58"])
    bed.summarise(summary({}, ahi=0, ahi_recording=1, odi3=7))
    expect(page.locator(".tile-findings")).to_have_text("AHI 0 /h")
    with dashboard.websocket() as websocket:
        envelope, _ = next(frames(websocket, "tile"))
    assert envelope["brief"] == {"cards": [], "ahi": 0, "ahi_recording": 1, "missed": []}


def test_a_tile_calls_a_signal_good_only_when_it_is_graded_and_read(ward, dashboard, visit):
    for at, unread in enumerate([None, *VITALS]):
        measures = {name: value for name, value in VITALS.items() if name != unread}
        ward.bed(f"bed-{at}", channels=WITH_PULSE).play(["N2"], measures=measures)
    ward.bed("oximeter", channels=[Channel("SpO2", 1, "%", Role.SPO2)]).play(["?"])
    notes = ["Signal good", "No SpO₂ reading", "No pulse reading", "No breathing read", "Signal not graded"]
    expect(visit(dashboard.url).locator(".tile-note")).to_have_text(notes)


def test_an_unacknowledged_urgent_alarm_stays_as_over_until_it_is_acknowledged(ward, dashboard, visit):
    bed = ward.bed().play(["N2"])
    early = visit(f"{dashboard.url}#ward")
    bed.add(*come_and_go(LOW_SPO2, id="lead", alarm="poor_lead"))
    bed.add(*(alarm for number in range(50) for alarm in come_and_go(LOW_SPO2, id=str(number))))
    expect(early.locator(".alarm[data-over] .alarm-words")).to_have_text("Over (23:50), 50 times: SpO2 under 85 %")
    bed.add(LOW_SPO2)
    expect(early.locator(".alarm-words")).to_have_text("51 times: SpO2 under 85 %")
    bed.end()
    late = visit(f"{dashboard.url}#ward")
    for page in (early, late):
        expect(page.locator(".alarm-words")).to_have_text("Over (23:50), 51 times: SpO2 under 85 %")
        expect(page.locator(".tile-note")).to_have_text("Over: SpO2 under 85 %")
    late.get_by_role("button", name="Acknowledge").click()
    for page in (early, late):
        expect(page.locator(".alarm-count")).to_have_text("No alarms")


def test_every_one_of_many_alarms_can_be_read_and_acknowledged_on_a_laptop(ward, dashboard, visit):
    text = "Nasal pressure cannula shows no breathing, but SpO2 is steady: check the sensor"
    for number in range(16):
        ward.bed(f"Sleep laboratory, room {number}").play(["N2"]).add(LOW_SPO2.model_copy(update={"text": text}))
    page = visit(dashboard.url, width=1366, height=768)
    expect(page.locator(".alarm")).to_have_count(16)
    is_cut = "part => part.scrollWidth > part.clientWidth || part.getBoundingClientRect().right > innerWidth"
    assert not page.locator(".alarms, .alarms ul, .alarm, .alarm > *").evaluate_all(f"parts => parts.some({is_cut})")
    for alarm in page.locator(".alarm").all():
        alarm.evaluate("alarm => alarm.scrollIntoView({ block: 'center' })")
        expect(alarm.locator(".alarm-text")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Acknowledge").last.click()
    expect(page.locator(".alarm[data-acknowledged]")).to_contain_text("room 15")


def test_the_ward_says_when_its_alarms_are_silent(ward, dashboard, visit):
    page = visit(f"{dashboard.url}#ward")
    warning = page.get_by_role("button", name="alarms are silent")
    expect(warning).to_contain_text("Sound is off")
    warning.click()
    expect(warning).to_be_hidden()
    page.reload()
    expect(warning).to_contain_text("blocking sound")


def test_an_alarm_moves_nothing_sounds_and_is_acknowledged_for_every_browser(ward, dashboard, visit):
    bed = ward.bed().play(["N2"])
    on_bed, on_ward = visit(dashboard.url), visit(f"{dashboard.url}#ward")
    expect(on_bed.locator(".stage-panel .stage")).to_have_text("N2")
    place = on_bed.locator(".timeline").bounding_box()
    for page in (on_bed, on_ward):
        page.evaluate(f"() => {{ {COUNT_TONES} }}")
    on_bed.get_by_role("button", name="Sound off").click()
    bed.add(LOW_SPO2)
    expect(on_ward.locator(".tile[data-alarm=urgent]")).to_contain_text("SpO2 under 85 %")
    wait_for(lambda: on_bed.evaluate("tones"))
    assert on_ward.evaluate("tones") == 0
    assert on_bed.locator(".timeline").bounding_box() == place
    assert on_ward.title() == "(1) Somnoscope"
    on_ward.get_by_role("button", name="Acknowledge").click()
    on_ward.wait_for_selector(".alarm[data-acknowledged]")
    on_ward.reload()
    for page in (on_bed, on_ward):
        expect(page.locator(".alarm")).to_contain_text("Acknowledged")
    assert json.loads(bed.writer.folder.lines()[-1]) == {"kind": "acknowledgement", "alarm_id": "low", "time_s": 30}
    bed.add(LOW_SPO2.model_copy(update={"active": False}))
    expect(on_bed.locator(".alarm-count")).to_have_text("No alarms")
    expect(on_bed.locator(".journal span")).to_have_text(["Cleared: Low SpO₂", "Acknowledged: Low SpO₂", LOW_SPO2.text])


def test_stale_data_is_never_shown_as_live(ward, dashboard, visit):
    bed = ward.bed().play(["N2"])
    page = visit(dashboard.url)
    stage, state = page.locator(".stage-panel .stage"), page.locator(".view-head .state")
    blue, grey = "rgb(79, 163, 240)", "rgb(102, 114, 138)"
    for status, text, colour in [
        ({"state": "lost"}, "Signal lost", grey),
        ({"state": "live", "lag_s": 42}, "42 s behind", grey),
        ({"lag_s": 0}, "Live", blue),
    ]:
        bed.report(**status)
        expect(state).to_have_text(text)
        expect(stage).to_have_css("color", colour)
    bed.is_silent = True
    expect(page.locator(".alarm")).to_contain_text("The processor is silent")
    expect(stage).to_have_css("color", grey)
    expect(page.locator(".paper-notice")).to_contain_text("not live")
    page.keyboard.press("a")
    expect(page.locator(".alarm")).to_contain_text("Muted")
    bed.is_silent = False
    expect(state).to_have_text("Live")
    expect(page.locator(".alarm")).to_have_count(0)


@pytest.mark.slow
def test_the_page_misses_nothing_when_the_dashboard_or_redis_dies(redis_server, ward, dashboard, visit):
    bed = ward.bed().play(["W"] * 4)
    page = visit(dashboard.url)
    night, state = page.get_by_role("slider"), page.locator(".view-head .state")
    expect(night).to_have_attribute("aria-valuemax", "5")
    page.keyboard.press("Home")
    expect(page.locator(".stage-panel h2")).to_contain_text("Epoch 1 ")
    dashboard.kill()
    expect(page.locator(".connection")).to_have_text("Reconnecting")
    expect(state).to_have_text("No connection")
    page.get_by_role("button", name="Lights off").click()
    expect(page.locator(".toast")).to_contain_text("nothing was changed")
    bed.play(["N1"] * 4)
    dashboard.start()
    expect(night).to_have_attribute("aria-valuemax", "9")
    expect(page.locator(".stage-panel h2")).to_contain_text("Epoch 1 ")
    redis_server.kill()
    expect(state).to_have_text("Redis is down")
    expect(page.locator(".alarm")).to_contain_text("nothing here is live")
    bed.play(["N2"] * 4)
    redis_server.start()
    expect(state).to_have_text("Live")
    page.reload()
    expect(night).to_have_attribute("aria-valuemax", "13")
    assert all(pixels_of(night.locator("canvas"), f"stage-{stage}")["count"] for stage in ("W", "N1", "N2"))


def test_users_text_stays_text_behind_a_token(redis_server, ward, visit):
    text = "<img src=x onerror=alert(1)>&#"
    bed = ward.bed(text).play(["W"], quality={text: "flat"})
    bed.add(
        Marker(time_s=1, marker="note", text=text),
        Notice(time_s=2, text=text),
        LOW_SPO2.model_copy(update={"text": text}),
    )
    with Dashboard(redis_server.url, ward.nights, "--token", "open&sesame") as dashboard:
        page = visit(f"{dashboard.url}#ward")
        page.locator(".tile").click()
        expect(page.locator("h1")).to_have_text(text)
        expect(page.locator(".journal span, .alarm-text, .leads span")).to_have_text([text] * 5)
        assert page.locator("img").count() == 1
        assert "sesame" not in page.url
        page.get_by_role("button", name="Files").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="edits.csv").click()
        assert text in download.value.path().read_text()


@pytest.mark.parametrize("theme", ["dark", pytest.param("light", marks=pytest.mark.slow)])
def test_ward_and_nights_are_accessible(ward, dashboard, visit, theme):
    for stage in ["W", "N1", "N2", "N3", "REM", "?"]:
        ward.bed(stage, simulated=True).play([stage])
    ward.beds[0].add(LOW_SPO2.model_copy(update={"alarm": "poor_lead"}))
    ward.beds[3].add(LOW_SPO2)
    ward.beds[4].add(*come_and_go(LOW_SPO2))
    ward.beds[4].summarise(summary(LEVELS, ahi=31))
    ward.beds[2].report(state="lost")
    page = visit(dashboard.url)
    if theme == "light":
        page.get_by_role("button", name="Light theme").click()
        page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    expect(page.locator(".tile")).to_have_count(6)
    assert accessibility_violations(page) == []
    page.get_by_role("link", name="Nights").click()
    expect(page.locator("tbody tr")).to_have_count(6)
    assert accessibility_violations(page) == []
