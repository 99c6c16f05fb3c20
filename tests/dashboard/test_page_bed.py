"""The bed view's panels, in a browser."""

import pytest
from playwright.sync_api import expect

from somnoscope.core.channels import Channel, Role
from somnoscope.core.records import Correction, Estimate, Event, ModelOutput, ModelUsed, Reference
from somnoscope.core.sleep_statistics import sleep_statistics
from somnoscope.core.stages import RODENT_STAGES
from somnoscope.core.summary import DisorderCard, Evidence, Reliability, ResearchScore, Summary, Verdict
from somnoscope.transport.bus.messages import ReplayCommand, ReplayStatus
from support.browser import accessibility_violations, pixels_of, wait_for_colour
from support.waiting import wait_for

STAGES = ["W", "W", "N1", "N2", "N2", "N3", "REM", "N2"]
APNEA = Event(id="a", onset_s=95, duration_s=15, event="apnea", channel="Flow", subtype="central", status="confirmed")
AHI = Evidence(name="ahi", title="AHI", value=31.26, unit="/h", cutoff=5, verdict="abnormal")
SUMMARY = Summary(
    time_s=240,
    complete=False,
    sleep=sleep_statistics(STAGES),
    indices={"ahi": 31.26, "plm_index": None, "cap_rate": 0.25},
    research={"insomnia": ResearchScore(title="Insomnia", value=0.4)},
    disorders={
        "sdb": DisorderCard(
            title="Breathing",
            level="present tonight",
            score=0.8,
            reliability=Reliability(auroc=0.8, auroc_low=0.7, auroc_high=0.9, threshold=0.6, reliable=True),
            evidence=[AHI],
            trend=[(60, 0.2), (240, 0.8)],
        ),
        "plm": DisorderCard(
            title="Legs",
            level="too early",
            score=0.9,
            reliability=Reliability(auroc=0.5, auroc_low=0.4, auroc_high=0.6, threshold=0.7, reliable=False),
            evidence=[Evidence(name="plm_index", title="PLM index", value=None, needs="a leg EMG channel")],
        ),
    },
)


def shows(locator, text):
    expect(locator).to_contain_text(text, use_inner_text=True)


def click_at(page, time_s, *, axis_s):
    chart = page.get_by_role("slider")
    gutter = chart.evaluate("(chart) => parseFloat(getComputedStyle(chart).getPropertyValue('--gutter'))")
    chart.click(position={"x": gutter + (chart.bounding_box()["width"] - gutter) * time_s / axis_s, "y": 50})


def test_the_stage_its_doubts_and_the_state_of_the_signal(ward, dashboard, visit):
    bed = ward.bed().play(STAGES, quality={"C4-M1": "good", "E1-M2": "flat"}, lost_fraction=0.02)
    page = visit(dashboard.url)
    shows(page.locator(".stage-panel"), "Wake 5 % N1 5 % N2 80 % N3 5 % REM 5 %")
    shows(page.locator(".vitals"), "SpO₂ 96% Depth 0.40")
    expect(page.locator(".bed-clock")).to_have_text("23:54:00")
    bed.add(Estimate(time_s=250, stage="W", probabilities={}, leads=["EEG C4-M1"], warming_up=True, unfamiliar=True))
    expect(page.locator(".remarks span")).to_have_text(["Unfamiliar input", "Warming up", "From C4-M1"])
    bed.report(lag_s=2.5, lost_samples=1200, measured_rates_hz=[125.004, 1])
    shows(page.locator(".quality"), "E1-M2 Flat Lost in this window 2 % Lost samples 1200 Lag 2.5 s")
    shows(page.locator(".quality"), "128 Hz, as measured 125.00 Hz")
    bed.play(["?"])
    expect(page.locator(".stage-panel .stage")).to_have_text("Unscorable")


def test_cards_show_their_evidence_and_grey_what_is_no_better_than_chance(ward, dashboard, visit):
    ward.bed().play(STAGES).summarise(SUMMARY)
    page = visit(dashboard.url)
    breathing, legs = page.locator("[data-disorder=sdb]"), page.locator("[data-disorder=plm]")
    shows(breathing, "Present tonight AHI abnormal · cut-off > 5 31.3 /h Learned score 0.80")
    shows(breathing, "Threshold 0.60 AUROC 0.80 (0.70–0.90)")
    expect(breathing.get_by_role("img")).to_have_accessible_name("The score has gone from 0.20 to 0.80")
    shows(legs, "PLM index needs a leg EMG channel – Learned score 0.90 No better than chance")
    expect(breathing.locator(".learned strong")).to_have_css("color", "rgb(219, 226, 237)")
    expect(legs.locator(".learned strong")).to_have_css("color", "rgb(146, 158, 179)")
    shows(page.locator(".statistics"), "Total sleep 3 min Efficiency 75 % Sleep latency 1 min REM latency 2 min")
    shows(page.locator(".indices"), "AHI 31.3 /h CAP rate 25 %")
    shows(page.locator(".research"), "Never validated Insomnia 0.4")


def test_review_pages_through_the_night_while_it_goes_on_and_corrects_it(ward, dashboard, visit):
    bed = ward.bed(planned_end_s=3000).play(STAGES * 4)
    bed.add(Reference(epoch_s=30, stages=["W", "N1", "?", "N2", "N2", "N3", "REM", "N2"] * 10))
    page = visit(dashboard.url)
    title, stage = page.locator(".stage-panel h2"), page.locator(".stage-panel .stage")
    # 6 of 7 agree; by chance (2*1 + 3*3 + 1 + 1) / 49.
    agreement = "Agreement with the expert 86 % · κ 0.81"
    expect(page.locator(".agreement")).to_have_text(agreement)
    page.keyboard.press("3")  # live: there is no epoch to correct
    click_at(page, 675, axis_s=3000)
    expect(title).to_have_text("Epoch 23 · 00:01:00")
    expect(stage).to_have_text("REM")
    bed.play(["W"])
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuemax", "34")
    for key, epoch in [("ArrowLeft", 22), ("Shift+ArrowLeft", 12), ("End", 33), ("Home", 1), ("ArrowRight", 2)]:
        page.keyboard.press(key)
        expect(title).to_contain_text(f"Epoch {epoch} ")
    page.keyboard.press("2")
    expect(page.locator(".remarks span")).to_have_text(["Corrected from Wake", "Expert: N1"])
    expect(stage).to_have_text("N2")
    expect(page.locator(".agreement")).to_have_text(agreement)
    page.get_by_role("button", name="Score as Wake").click()
    expect(stage).to_have_text("Wake")
    assert [command.edit for command in ward.commands] == [Correction(onset_s=30, stage=each) for each in ("N2", None)]
    page.keyboard.press("l")
    expect(title).to_have_text("Stage now")


def test_events_are_drawn_until_they_are_withdrawn_or_rejected(ward, dashboard, visit):
    bed = ward.bed(planned_end_s=240).play(STAGES)
    page = visit(dashboard.url)
    night, signals = page.locator(".night-chart canvas"), page.locator(".paper canvas")
    doubtful = APNEA.model_copy(update={"id": "b", "onset_s": 92, "event": "hypopnea", "status": "provisional"})
    bed.add(APNEA, doubtful)
    drawn = wait_for_colour(night, "event-apnea", at_least=300)
    assert (drawn["right"] - drawn["left"]) / (night.bounding_box()["width"] - 86) == pytest.approx(15 / 240, abs=0.005)
    click_at(page, 100, axis_s=240)
    drawn, width = wait_for_colour(signals, "event-apnea", at_least=300), signals.bounding_box()["width"]
    assert (drawn["left"] / width, drawn["right"] / width) == pytest.approx((5 / 30, 20 / 30), abs=0.02)
    expect(page.locator(".page-events small")).to_have_text(["provisional", "23:51:35 · 15 s"])
    bed.add(doubtful.model_copy(update={"status": "withdrawn"}))
    page.get_by_role("button", name="Reject Apnea (central)").click()
    expect(page.locator(".page-events li")).to_have_text(["Apnea (central)23:51:35 · 15 sRestore"])
    wait_for(lambda: pixels_of(night, "event-apnea")["count"] == pixels_of(signals, "event-apnea")["count"] == 0)


def test_markers_notes_and_replay_control(ward, dashboard, visit):
    bed = ward.bed().play(STAGES)
    page = visit(dashboard.url)
    page.get_by_role("button", name="Lights on").click()
    expect(page.get_by_role("group", name="Replay")).to_be_hidden()
    page.keyboard.press("Home")
    page.get_by_role("button", name="Lights off").click()
    page.keyboard.press("m")
    page.keyboard.type("all well 123")
    page.keyboard.press("Enter")
    expect(page.locator(".journal li")).to_have_text(
        ["23:50:00all well 123", "23:50:00Lights off", "23:54:00Lights on"]
    )
    bed.report(replay=ReplayStatus(speed=10, max_speed=60))
    expect(page.get_by_label("Speed").locator("option")).to_have_text(["1×", "2×", "5×", "10×", "30×", "60×"])
    page.get_by_label("Speed").select_option("60×")
    page.get_by_role("button", name="Pause").click()
    bed.report(state="paused")
    page.get_by_role("button", name="Resume").click()
    wait_for(lambda: len(ward.commands) == 6)
    settings = [{"speed": 60}, {"paused": True}, {"paused": False}]
    assert ward.commands[3:] == [ReplayCommand(bed="bed-1", **each) for each in settings]
    expect(page.locator(".toast")).to_be_empty()


@pytest.mark.slow
def test_a_finished_night_opens_for_review_and_an_unanswered_edit_is_reported(ward, dashboard, visit):
    bed = ward.bed().play(STAGES)
    bed.summarise(SUMMARY.model_copy(update={"complete": True}))
    bed.end()
    with ward.lock:
        ward.client.flushall()
    page = visit(f"{dashboard.url}#nights")
    shows(page.locator("tbody tr"), "bed-1 28 Mar 2026, 23:50 night 3 min 75 %")
    page.get_by_role("link", name="bed-1").click()
    expect(page.locator(".stage-panel h2")).to_have_text("Epoch 1 · 23:50:00")
    wait_for_colour(page.locator(".paper canvas"), "role-eeg", at_least=500)
    page.keyboard.press("r")
    expect(page.locator(".stage-panel .stage")).to_have_text("REM")
    ward.answers_edits = False
    page.keyboard.press("Backspace")
    expect(page.locator(".toast")).to_contain_text("the correction is not saved")
    expect(page.locator(".stage-panel .stage")).to_have_text("REM")


def test_a_rodent_bed_has_three_stages_its_own_epochs_and_further_models(ward, dashboard, visit):
    model = ModelUsed(name="screen", version="1", task="disorder", classes=["healthy", "patient"], window_s=10)
    stages, channels = ["W", "NREM", "NREM", "REM", "NREM"], [Channel("EEG1", 128, "uV", Role.EEG)]
    bed = ward.bed(stages=list(RODENT_STAGES), epoch_s=4, channels=channels, models=[model], started_at=None)
    bed.play(stages, measures={})
    shares = {"healthy": 0.3, "patient": 0.7}
    bed.add(
        *(
            ModelOutput(model="screen", onset_s=10 * at, label=label, probabilities=shares)
            for at, label in enumerate(shares)
        )
    )
    sleep = sleep_statistics(stages, epoch_s=4, stage_set=RODENT_STAGES)
    verdicts = {"screen": Verdict(label="patient", probabilities=shares, windows=2)}
    bed.summarise(Summary(time_s=20, complete=False, sleep=sleep, verdicts=verdicts))
    page = visit(dashboard.url)
    shows(page.locator(".stage-panel"), "Wake 10 % NREM 80 % REM 10 %")
    shows(page.locator(".models"), "Latest window patient Night so far (2 windows) patient healthy 30 % patient 70 %")
    expect(page.locator(".findings > *, .indices, .research, .vitals").filter(visible=True)).to_have_count(0)
    for key in ["Home", "ArrowRight", "3", "r"]:
        page.keyboard.press(key)
    expect(page.locator(".stage-panel h2")).to_have_text("Epoch 2 · +0:00:04")
    shows(page.locator(".models"), "In this epoch healthy")
    expect(page.locator(".stage-panel .stage")).to_have_text("REM")
    assert [command.edit for command in ward.commands] == [Correction(onset_s=4, stage="REM")]


@pytest.mark.parametrize(
    ("theme", "width"), [("dark", 1440), ("light", 360), pytest.param("light", 820, marks=pytest.mark.slow)]
)
def test_the_bed_view_is_accessible_and_fits_its_screen(ward, dashboard, visit, theme, width):
    bed = ward.bed(simulated=True).play(STAGES)
    bed.add(APNEA.model_copy(update={"onset_s": 222}))
    bed.report(replay=ReplayStatus(speed=10, max_speed=60))
    bed.summarise(SUMMARY)
    page = visit(dashboard.url, width=width)
    if theme == "light":
        page.get_by_role("button", name="Light theme").click()
    expect(page.locator(".card")).to_have_count(2)
    assert accessibility_violations(page) == []
    page.keyboard.press("End")
    expect(page.locator(".page-events li")).to_have_count(1)
    assert accessibility_violations(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator(".paper").bounding_box()["width"] > width / 2
    page.get_by_role("button", name="Channels").click()
    assert accessibility_violations(page) == []
