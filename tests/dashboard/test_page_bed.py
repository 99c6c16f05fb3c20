"""The bed view's panels, in a browser."""

import shutil
from datetime import datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from somnoscope.core.channels import Channel, Role
from somnoscope.core.declarations import Declaration, Index
from somnoscope.core.records import Correction, Estimate, Event, Marker, ModelOutput, ModelUsed, Reference
from somnoscope.core.sleep_statistics import sleep_statistics
from somnoscope.core.stages import RODENT_STAGES
from somnoscope.core.summary import DisorderCard, Evidence, Reliability, ResearchScore, Summary, Verdict
from somnoscope.dashboard.report.wording import measured
from somnoscope.processor.analyses.catalogue import declarations_of, kinds_for
from somnoscope.processor.summary.statistics import healthy_ranges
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
            index_trend=[(60, 2), (240, 31.26)],
        ),
        "plm": DisorderCard(
            title="Legs",
            level="not assessed",
            reason="Needs a leg EMG channel.",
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


def test_cards_lead_with_their_index_and_unreliable_scores_are_research(ward, dashboard, visit):
    ward.bed().play(STAGES).summarise(SUMMARY.model_copy(update={"healthy": healthy_ranges(70)}))
    page = visit(dashboard.url)
    breathing, legs = page.locator("[data-disorder=sdb]"), page.locator("[data-disorder=plm]")
    shows(breathing, "Present tonight AHI checked: simulation only cut-off 5 /h 31.3 /h")
    shows(breathing, "Learned score cut-off 0.60 · AUROC 0.80 (0.70–0.90) 0.80")
    trend = "AHI has gone from 2 /h to 31.3 /h; the cut-off is 5 /h"
    expect(breathing.get_by_role("img")).to_have_accessible_name(trend)
    expect(legs).to_have_text("Legs Not assessed Needs a leg EMG channel.", use_inner_text=True)
    expect(legs.locator(".level")).to_have_css("color", "rgb(146, 158, 179)")
    shows(page.locator(".findings"), "The rules are for adults.")
    shows(page.locator(".statistics"), "Efficiency good ≥ 85 %, poor < 75 % 75 %")
    shows(page.locator(".statistics"), "Sleep latency good ≤ 30 min, poor > 1 h 1 min REM latency 2 min")
    shows(page.locator(".indices"), "AHI checked: simulation only 31.3 /h CAP rate not checked 25 %")
    shows(page.locator(".research"), "Insomnia 0.4 Legs learned, no better than chance: AUROC 0.50 (0.40–0.60) 0.90")


def test_a_stage_that_is_held_against_the_longest_bar_says_so(ward, dashboard, visit):
    ward.bed().play(["W"]).add(Estimate(time_s=40, stage="W", probabilities={"W": 0.3, "N1": 0.7}))
    expect(visit(dashboard.url).locator(".remarks span")).to_have_text(["Held until N1 is clear"])


def test_a_night_without_stages_or_a_date_shows_neither(ward, dashboard, visit):
    channels = [Channel("SpO2", 1, "%", Role.SPO2)]
    bed = ward.bed(channels=channels, stager=None, started_at=datetime(1985, 1, 1, 22), date_is_known=False)
    bed.play(["?"] * 8).add(Reference(epoch_s=30, stages=STAGES))
    bed.summarise(Summary(time_s=240, complete=True, sleep=sleep_statistics(["?"] * 8)))
    page = visit(f"{dashboard.url}#night={bed.status.night}")
    expect(page.locator(".statistics > div:last-child")).to_have_text("No epoch has been staged.")
    shows(page.locator(".stage-panel"), "No EEG, so sleep is not staged")
    expect(page.locator(".bed-clock")).to_have_text("Undated")
    expect(page.locator(".agreement")).to_be_empty()


def test_a_hypopnea_is_withdrawn_with_its_only_desaturation_and_returns_with_it(ward, dashboard, visit):
    fall = APNEA.model_copy(update={"id": "fall", "event": "desaturation", "channel": "SpO2", "subtype": "4%"})
    hypopnea = APNEA.model_copy(update={"event": "hypopnea", "subtype": "", "rests_on": ("fall",)})
    ward.bed(planned_end_s=240).play(STAGES).add(fall, hypopnea)
    page = visit(dashboard.url)
    night = page.locator(".night-chart canvas")
    wait_for_colour(night, "event-sand", at_least=300)
    before = pixels_of(night, "event-sand")["count"]
    click_at(page, 100, axis_s=240)
    page.get_by_role("button", name="Reject Desaturation (4 % or more)").click()
    expect(page.locator(".page-events li[data-rejected]").last).to_contain_text("rested on a rejected event")
    wait_for(lambda: pixels_of(night, "event-sand")["count"] < before - 250)
    page.get_by_role("button", name="Restore Desaturation").click()
    expect(page.locator(".page-events li[data-rejected]")).to_have_count(0)


def test_a_position_is_named_only_where_its_coding_is_known(ward, dashboard, visit):
    channels = [Channel("Position", 1, "", Role.POSITION)]
    known = (Declaration("position", label="Position", reads=(Role.POSITION,), code_labels={"0": "Supine"}),)
    for name, header, expected in [("known", {"analyses": known}, "Supine"), ("unknown", {}, "Code 0")]:
        ward.bed(name, channels=channels, wave=lambda _, time_s: 0 * time_s, **header).play(STAGES)
        page = visit(f"{dashboard.url}#ward")
        page.evaluate(
            "() => { window.texts = []; CanvasRenderingContext2D.prototype.fillText = (text) => texts.push(text) }"
        )
        page.locator(".tile").filter(has=page.get_by_role("heading", name=name, exact=True)).click()
        page.wait_for_function("(text) => texts.includes(text)", arg=expected)
        assert "0" not in page.evaluate("texts")


def test_page_and_report_round_alike(dashboard, visit):
    values = [0, 0.125, 0.145, 0.995, 1.25, 2.5, 12.35, 59.75, 60.5, 62.5, 99.95, 100.5, 150.5, 1234567.5]
    forms = ["number", "share", "duration"]
    on_page = visit(dashboard.url).evaluate(
        """async ([forms, values]) => {
            const { measuredText } = await import("./page/format.js");
            return forms.flatMap((form) => values.map((value) => measuredText(value, { form, unit: "/h" })));
        }""",
        [forms, values],
    )
    assert on_page == [
        measured(value, Index("x", label="", unit="/h", form=form)) for form in forms for value in values
    ]


def test_a_night_of_format_1_opens_with_its_names_and_units(ward, dashboard, visit):
    shutil.copytree(Path(__file__).parents[1] / "formats" / "night" / "format_1", ward.nights / "bed-1" / "old")
    page = visit(f"{dashboard.url}#night=bed-1/old")
    shows(page.locator(".indices"), "Mean SpO₂ checked: simulation only")
    shows(page.locator(".statistics"), "Wake after onset 0.5 min")
    shows(page.locator(".page-events"), "Slow wave")
    expect(page.locator(".card")).to_have_count(6)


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
    expect(title).to_contain_text("Epoch 3 ")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".remarks span")).to_have_text(["Corrected from Wake", "Expert: N1"])
    expect(stage).to_have_text("N2")
    expect(page.locator(".agreement")).to_have_text(agreement)
    page.keyboard.press("Backspace")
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
    drawn = wait_for_colour(night, "event-orange", at_least=300)
    assert (drawn["right"] - drawn["left"]) / (night.bounding_box()["width"] - 86) == pytest.approx(15 / 240, abs=0.005)
    click_at(page, 100, axis_s=240)
    drawn, width = wait_for_colour(signals, "event-orange", at_least=300), signals.bounding_box()["width"]
    assert (drawn["left"] / width, drawn["right"] / width) == pytest.approx((5 / 30, 20 / 30), abs=0.02)
    expect(page.locator(".page-events small")).to_have_text(["provisional", "23:51:35 · 15 s"])
    bed.add(doubtful.model_copy(update={"status": "withdrawn"}))
    page.get_by_role("button", name="Reject Apnea (central)").click()
    expect(page.locator(".page-events li")).to_have_text(["Apnea (central)23:51:35 · 15 sRestore"])
    wait_for(lambda: pixels_of(night, "event-orange")["count"] == pixels_of(signals, "event-orange")["count"] == 0)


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
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".stage-panel .stage")).to_have_text("REM")
    ward.answers_edits = False
    page.keyboard.press("Backspace")
    expect(page.locator(".toast")).to_contain_text("the correction is not saved")
    expect(page.locator(".stage-panel .stage")).to_have_text("REM")


def test_a_rodent_bed_has_three_stages_its_own_epochs_and_further_models(ward, dashboard, visit):
    model = ModelUsed(name="screen", version="1", task="disorder", classes=["healthy", "patient"], window_s=10)
    stages, channels = ["W", "NREM", "NREM", "REM", "NREM"], [Channel("EEG1", 128, "uV", Role.EEG)]
    analyses = declarations_of(kind() for kind in kinds_for(is_human=False))
    bed = ward.bed(
        analyses=analyses, stages=list(RODENT_STAGES), epoch_s=4, channels=channels, models=[model], started_at=None
    )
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
    for key in ["Home", "ArrowRight", "3", "r", "ArrowLeft"]:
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


def test_every_electrode_shows_its_contact_until_lights_off(ward, dashboard, visit):
    channels = [Channel(label, 128, "uV", Role.EEG) for label in ("C4-M1", "F4-M1", "O2-M1")]
    bed = ward.bed(channels=channels, leads={channel.label: [at] for at, channel in enumerate(channels)}).play(
        ["W"],
        quality={"C4-M1": "good", "F4-M1": "good", "O2-M1": "missing"},
        contact={"C4-M1": (2622.4, 7.1), "F4-M1": (3.2, 1.4)},
        doubtful=["C4-M1"],
        uncalibrated=["F4-M1"],
        eeg="F4-M1",
    )
    page = visit(dashboard.url)
    shows(page.locator(".quality"), "C4-M1 2622 7.1 Doubtful F4-M1 3.2* 1.4* Good O2-M1 – – Missing")
    shows(page.locator(".quality"), "* in an unknown unit. EEG events are detected on F4-M1.")
    assert not accessibility_violations(page)
    bed.add(Marker(time_s=20, marker="lights_off"))
    expect(page.locator(".contacts")).to_be_hidden()
    shows(page.locator(".leads"), "C4-M1 Doubtful F4-M1 O2-M1 Missing")
    page.get_by_role("button", name="Contacts").click()
    expect(page.locator(".contacts")).to_be_visible()
