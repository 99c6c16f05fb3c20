"""`somnoscope review`, used as a technician would."""

import contextlib
import json
import re
import shutil
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pyedflib
import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from somnoscope.core.records import Epoch
from somnoscope.formats.night.folder import NightFolder
from somnoscope.formats.night.writer import NightWriter
from somnoscope.formats.recording import Recording
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.transport.bus.messages import unpack_chunks
from support.browser import accessibility_violations, pixels_of, wait_for_colour
from support.commands import refusal, somnoscope
from support.dashboards import frames
from support.ledger_nights import event
from support.redis_servers import free_port
from support.services import Service
from support.sleepers import table
from support.waiting import wait_for

PATIENT = "Jane-Roe"
RELEASED_NIGHT = Path(__file__).parents[1] / "compatibility" / "421b74b" / "night"


@contextlib.contextmanager
def reviewing(*arguments, port=None):
    port = port or free_port()
    with Service("review", *arguments, "--no-browser", "--port", port) as service:
        service.wait_for_output("Review: ")
        yield service, f"http://127.0.0.1:{port}/"


def get(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read(), response.headers


def drag(page, label, from_s, to_s, *, up_px=0):
    """Along a channel of the 30 s page."""
    lane = page.locator(".lane-labels li", has_text=label).bounding_box()
    paper = page.locator(".paper").first.bounding_box()
    y = lane["y"] + lane["height"] / 2
    page.mouse.move(paper["x"] + paper["width"] * from_s / 30, y)
    page.mouse.down()
    page.mouse.move(paper["x"] + paper["width"] * to_s / 30, y - up_px, steps=3)
    page.mouse.up()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def go_to(page, epoch):
    press(page, "Home", *["Shift+ArrowRight"] * (epoch // 10), *["ArrowRight"] * (epoch % 10))
    expect(page.locator(".stage-panel h2")).to_contain_text(f"Epoch {epoch + 1} ")
    expect(page.locator(".paper").first).to_have_attribute("aria-busy", "false")


def download(page, name, folder):
    page.get_by_role("button", name="Files").click()
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    started.value.save_as(folder / name)
    press(page, "Escape")
    return folder / name


@pytest.mark.slow
def test_a_technician_scores_a_night_and_loses_nothing_to_a_kill(tmp_path, visit):
    recording, night, port = tmp_path / f"{PATIENT}.edf", tmp_path / "out" / PATIENT, free_port()
    write_night(recording, NightSettings(seed=2, hours=0.75, disorder="sdb", rate_hz=100))
    arguments = (recording, "--out", night.parent, "--hypnogram", recording.with_suffix(".hypnogram.csv"))

    def summary():
        return NightFolder(night).summary()

    def shows_ahi(value):
        wait_for(lambda: summary().indices["ahi"] == pytest.approx(value, abs=0.01), what=f"an AHI of {value}")
        expect(page.locator(".followed dd").first).to_have_text(f"{round(value + 1e-9, 1):g} /h")

    with reviewing(*arguments, port=port) as (service, url):
        before = summary()
        stages = [row["stage"] for row in table(night / "hypnogram.csv")]
        breathing = [row for row in table(night / "events.csv") if row["event"] in ("apnea", "hypopnea")]
        busy = {int(float(row["onset_s"]) // 30) + shift for row in breathing for shift in (0, 1, 2)}
        quiet = next(at for at, stage in enumerate(stages) if stage != "W" and at not in busy)
        an_event = before.indices["ahi"] / round(before.indices["ahi"] * before.sleep["total_sleep_min"] / 60)
        page = visit(url, width=1366, height=768)
        progress, selected = page.locator(".progress"), page.locator(".page-events [data-selected]")
        wait_for_colour(page.locator(".paper canvas"), "role-airflow", at_least=300)
        for part in (".overview", ".paper", ".page-events", ".followed"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)

        go_to(page, quiet)
        drag(page, "Airflow", 5, 17)
        expect(selected).to_contain_text("· 12 s")
        shows_ahi(before.indices["ahi"] + an_event)
        drag(page, "Airflow", 17, 21)
        expect(selected).to_contain_text("· 16 s")
        selected.get_by_label("Type").select_option("Apnea (central)")
        expect(page.locator(".event-list [aria-current]")).to_contain_text("Apnea (central)")
        drag(page, "Thorax", 1, 8)
        expect(page.locator(".toast")).to_contain_text("overlaps another event")

        press(page, "Home", "e")
        expect(selected).to_contain_text(f"· {float(breathing[0]['duration_s']):.0f}"[:3])
        selected.get_by_label("Type").select_option("Hypopnea (central)")
        expect(progress).to_contain_text("1 added, 1 changed, 0 rejected")
        press(page, "x")
        expect(progress).to_contain_text("1 rejected")
        press(page, "Control+z")
        expect(progress).to_contain_text("1 added, 1 changed, 0 rejected")

        # Two ranges, a stray click, and two steps back, without a pause.
        press(page, "Home", "b", "ArrowRight", "ArrowRight", "u", "Enter", "b", "Shift+ArrowRight", "r")
        page.get_by_role("button", name="Lights on").click()
        wait_for(lambda: summary().sleep["total_sleep_min"] < 8)
        press(page, "Control+z", "Control+z")
        expect(progress).to_contain_text("4 of 90 epochs reviewed, 3 changed")
        shows_ahi(before.indices["ahi"] + an_event)
        assert accessibility_violations(page) == []

        page.get_by_role("button", name="Sign").click()
        page.get_by_label("Scorer").fill("A. <b>Kim")
        page.get_by_label("Comments").fill("=Snores.")
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".journal li").first).to_contain_text("Signed by A. <b>Kim")
        service.kill_everything()

    with reviewing(*arguments, port=port) as (service, url):
        expect(page.locator(".connection")).to_have_text("Connected")
        page.reload()
        expect(progress).to_have_text(["4 of 90 epochs reviewed, 3 changedEvents: 1 added, 1 changed, 0 rejected"])
        report = download(page, "report.html", tmp_path).read_text("utf-8")
        with pyedflib.EdfReader(str(download(page, "recording.edf", tmp_path))) as edf:
            annotations = list(zip(*edf.readAnnotations(), strict=True))
            assert edf.getFileDuration() == 2700
        assert PATIENT not in page.content() + page.url + report + (night / "log.jsonl").read_text("utf-8")
        service.interrupt()
    text = " ".join(re.sub(r"<[^>]*>", "", report).split())
    assert "Review by A. &lt;b&gt;Kim. 4 of 90 epochs reviewed (4 %), 3 changed. Events: 1 added, 1 changed." in text
    assert f"AHI †{summary().indices['ahi'] + 1e-9:.1f}".removesuffix(".0") in text and "=Snores." in text
    assert (pytest.approx(quiet * 30 + 5, abs=0.1), pytest.approx(16, abs=0.1), "Central apnea") in annotations
    assert (float(breathing[0]["onset_s"]), "Central hypopnea") in [(onset, name) for onset, _, name in annotations]
    assert [name for *_, name in annotations if name in ("Sleep stage ?", "Lights on")] == ["Sleep stage ?"] * 3
    assert sum(row["event"] in ("apnea", "hypopnea") for row in table(night / "events.csv")) == len(breathing) + 1
    assert float(table(night.parent / "nights.csv")[0]["ahi"]) == summary().indices["ahi"]


@pytest.mark.slow
def test_a_scored_night_has_signals_only_while_its_recording_is_unchanged(tmp_path):
    recording = tmp_path / f"{PATIENT}.edf"
    write_night(recording, NightSettings(hours=0.05, rate_hz=100))
    (expected, *_) = Recording(recording).read(30, 60)
    somnoscope("score", recording, "--out", tmp_path / "out")
    shutil.copytree(tmp_path / "out" / PATIENT, tmp_path / "out" / "another")
    assert "already scored" in refusal("review", tmp_path / "out", "--hypopnea-rule=4", "--port", free_port())
    with reviewing(tmp_path / "out" / PATIENT) as (service, url):
        (listed,) = json.loads(get(f"{url}nights")[0])
        signal = f"{url}signal?night={listed['night']}&start_s=30&end_s=60"
        np.testing.assert_array_equal(unpack_chunks(get(signal)[0])[0].samples, expected.samples)
        with recording.open("ab") as file:
            file.write(b"more")
        changed = get(signal)
        recording.unlink()
        gone = get(signal)
        told = service.output
    assert changed[0] == gone[0] == b""
    assert "has changed" in changed[1]["Somnoscope-No-Signal"] and "no longer" in gone[1]["Somnoscope-No-Signal"]
    assert PATIENT not in f"{listed}{changed[1]}{gone[1]}{told}"


def test_a_released_night_takes_edits_unless_another_program_writes_it(tmp_path):
    night = shutil.copytree(RELEASED_NIGHT, tmp_path / "night")
    correction = {"kind": "correction", "onset_s": 30.0, "stage": "REM"}
    with (
        contextlib.closing(NightWriter(night)) as recorder,
        reviewing(night) as (service, url),
        connect(f"ws{url[4:]}ws", proxy=None, max_size=None) as websocket,
    ):
        (listed,) = json.loads(get(f"{url}nights")[0])
        websocket.send(json.dumps({"kind": "edit", "night": listed["night"], "edit": correction}))
        assert "another program is writing" in next(frames(websocket, "refused"))[0]["text"]
        recorder.check_owner()
        recorder.close()
        websocket.send(json.dumps({"kind": "edit", "night": listed["night"], "edit": correction}))
        wait_for(lambda: json.loads(NightFolder(night).lines()[-1]) == correction)
        service.interrupt()
    with pyedflib.EdfReader(str(night / "recording.edf")) as edf:
        assert (30, 30, "Sleep stage R") in zip(*edf.readAnnotations(), strict=True)


def test_keys_lead_through_the_night_and_the_signals_can_be_measured(ward, dashboard, visit):
    def wave(channel, time_s):
        return np.where(time_s % 2 < 0.2, 80.0, 0.0)

    bed = ward.bed(planned_end_s=1500, wave=wave).play(["W"] * 3 + ["N2"] * 40 + ["REM"] * 3)
    doubts = {"N2": 0.45, "N1": 0.3, "W": 0.25}, {"N2": 0.6, "N1": 0.4}
    bed.add(*(Epoch(onset_s=1380 + 30 * at, stage="N2", probabilities=each) for at, each in enumerate(doubts)))
    bed.add(*(event("apnea", onset_s, 12) for onset_s in (200, 700)))
    bed.report(time_s=1440)
    page = visit(dashboard.url)
    title, signals = page.locator(".stage-panel h2"), page.locator(".paper canvas").first
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuemax", "49")
    steps = [
        ("Home", 1),
        ("s", 4),
        ("s", 44),
        ("Shift+S", 4),
        ("e", 7),
        ("e", 24),
        ("Shift+E", 7),
        ("c", 47),
        ("c", 48),
    ]
    for key, epoch in [*steps, ("Shift+C", 47), ("Enter", 48), ("Home", 1)]:
        press(page, key)
        expect(title).to_contain_text(f"Epoch {epoch} ")
    expect(page.locator(".progress")).to_contain_text("1 of 48 epochs reviewed, 0 changed")
    press(page, "c")
    expect(title).to_contain_text("Epoch 48 ")

    go_to(page, 10)
    lane = page.locator(".lane-labels li", has_text="C4-M1").bounding_box()
    page.get_by_role("button", name="Ruler").click()
    drag(page, "C4-M1", 10, 10.5, up_px=lane["height"] / 2)
    expect(page.locator(".outline")).to_have_text("0.50 s (2 Hz) · 100 µV")
    upright = pixels_of(signals, "role-eog")
    page.get_by_role("button", name="Neg. up").click()
    wait_for(lambda: pixels_of(signals, "role-eog")["top"] > upright["top"] + 10)
    page.locator(".waveforms").get_by_label("Breathing").select_option("2 min")
    breathing = page.get_by_role("img", name="Breathing waveforms")
    wait_for_colour(breathing, "role-airflow")
    assert pixels_of(signals, "role-airflow", tolerance=8)["count"] == 0
    whole_px = page.locator(".night-chart .cursor").bounding_box()["width"]
    page.get_by_role("button", name="Zoom in").click()
    assert page.locator(".night-chart .cursor").bounding_box()["width"] == pytest.approx(2 * whole_px, abs=1)
