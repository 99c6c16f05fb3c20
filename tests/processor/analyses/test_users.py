"""A user's analysis: the manual's example, and what a mistake in one costs."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from somnoscope import Analysis, Channel, Chunk, Engine, Event, EventType, Index, InputError, Recording, Role, score
from somnoscope.core.records import Alarm, Correction, Notice, Window
from somnoscope.formats.night.folder import NightFolder
from somnoscope.processor.analyses.catalogue import load_analyses
from somnoscope.processor.completion import complete_night
from somnoscope.processor.offline import engine_for, score_into
from somnoscope.processor.settings import Settings, config_of
from somnoscope.processor.setup import Setup
from support.sleepers import of_kind, simulated
from support.steps import check_chunking, check_restore, cut

DOCS = Path(__file__).parents[3] / "docs"
(HeartRate,) = load_analyses([str(DOCS / "examples" / "heart_rate.py")])


@pytest.fixture(scope="module")
def ecg(real_data):
    recording = Recording(real_data / "samples" / "ecg.edf")
    return recording.channels, recording.read(0, recording.duration_s)[0].samples


def run(channels, samples, *analyses, **options):
    engine = Engine(channels, models=[], analyses=analyses, **options)
    results = engine.process([Chunk(0, 0, samples)]) + engine.finish()
    return results, engine.summary(complete=True).indices


def with_pause(samples, rate_hz):
    paused = samples.copy()
    span = slice(round(102 * rate_hz), round(106 * rate_hz))
    paused[:, span] = np.median(samples) + np.random.default_rng(0).normal(0, 0.01, span.stop - span.start)
    return paused


@pytest.mark.parametrize("gain", [1, -0.3])
def test_the_example_agrees_with_the_experts_beats(ecg, real_data, gain):
    channels, samples = ecg
    beats_s = np.loadtxt(real_data / "samples" / "ecg.beats.csv", skiprows=1)
    results, indices = run(channels, gain * samples, HeartRate)
    assert indices["heart_rate_mean"] == pytest.approx(60 / np.diff(beats_s).mean(), abs=0.1)
    for window in of_kind(results, Window):
        ends_here = (beats_s[1:] >= window.onset_s) & (beats_s[1:] < window.onset_s + 10)
        assert window.measures["heart_rate"] == pytest.approx(60 / np.diff(beats_s)[ends_here].mean(), abs=1.5)
    assert not of_kind(results, Event) + of_kind(results, Alarm)


def test_the_example_finds_a_pause_by_its_setting(ecg):
    channels, samples = ecg
    paused = with_pause(samples, channels[0].rate_hz)
    results, _ = run(channels, paused, HeartRate)
    (pause,) = of_kind(results, Event)
    assert pause.onset_s == pytest.approx(102, abs=1) and pause.duration_s == pytest.approx(4.8, abs=1)
    assert [(alarm.active, alarm.time_s) for alarm in of_kind(results, Alarm)] == [(True, 110), (False, 120)]
    settings = Settings(config=config_of({"heart_rate": {"pause_s": 7}}, [HeartRate]))
    assert not of_kind(run(channels, paused, HeartRate, settings=settings)[0], Event)


def test_the_example_gives_the_same_in_any_chunks_and_after_a_restart(ecg):
    channels, samples = ecg
    whole = [Chunk(0, 0, with_pause(samples, channels[0].rate_hz))]
    pieces = cut(whole, channels, [7, 100, 104, 111, 300])

    def make():
        return Engine(channels, models=[], analyses=[HeartRate])

    check_chunking(make, [[whole], pieces], Engine.process, Engine.finish)
    check_restore(make, pieces, Engine.process, Engine.finish, breaks=range(len(pieces)))


def test_the_manuals_smallest_analysis_runs(tmp_path):
    (tmp_path / "snoring.py").write_text(re.search(r"```python\n(.*?)```", (DOCS / "analyses.md").read_text(), re.S)[1])
    samples = np.random.default_rng(0).normal(0, 3, (1, 6000)).astype(np.float32)
    results, indices = run([Channel("mic", 100, "", "snore")], samples, *load_analyses([str(tmp_path / "snoring.py")]))
    assert [round(window.measures["snore_rms"]) for window in of_kind(results, Window)] == [3] * 6
    assert indices["snore_level"] is None  # nothing was staged


OXIMETER = [Channel("SpO2", 1, "%", Role.SPO2)], np.full((1, 1200), 96, np.float32)


class Counting(Analysis):
    indices = (Index("frames", label="Frames"),)

    def summarise(self, night):
        return {"frames": 1}


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda block, found: block.traces[0].samples.fill(0) or 1 / 0, r"ZeroDivisionError.*test_users.py, line \d+"),
        (lambda block, found: found.event("surprise", 1, 1), "'surprise' is not in its `events`"),
        (lambda block, found: found.alarm("surprise", "text"), "'surprise' is not in its `alarms`"),
        (lambda block, found: found.measure(spo2=50), "belongs to another analysis"),
    ],
)
def test_a_mistake_costs_only_that_analysis(mistake, cause):
    class Faulty(Counting):
        def process(self, block, findings):
            mistake(block, findings[0])

    results, indices = run(*OXIMETER, Faulty)
    expected, usual_indices = run(*OXIMETER)
    (alarm,) = of_kind(results, Alarm, active=True)
    assert alarm.alarm == "analysis_fault" and re.search(cause, alarm.text)
    assert of_kind(results, Window) == of_kind(expected, Window)
    assert indices == usual_indices | {"frames": None}


def test_a_mistake_in_summarise_is_logged_and_costs_only_its_indices(caplog):
    class Faulty(Counting):
        def summarise(self, night):
            return {"frames": 1, "spo2_mean": 50}

    assert run(*OXIMETER, Faulty)[1] == run(*OXIMETER)[1] | {"frames": None}
    assert "'spo2_mean' is not in its `indices`" in caplog.text


def test_an_analysis_without_its_channel_says_so():
    results, indices = run(*OXIMETER, HeartRate)
    assert of_kind(results, Notice)[0].text == "Heart rate is off: it needs a channel for ecg."
    assert indices["heart_rate_mean"] is None


def test_a_name_that_is_taken_or_a_broken_file_is_refused(tmp_path):
    class Mine(Analysis):
        events = (EventType("apnea", label="Apnea", lane="Mine"),)

    with pytest.raises(InputError, match="'apnea' of Mine is taken by Breathing"):
        run(*OXIMETER, Mine)
    (tmp_path / "broken.py").write_text("\nimport nothing_of_this_name\n")
    with pytest.raises(InputError, match=r"ModuleNotFoundError.*broken.py, line 2"):
        load_analyses([str(tmp_path / "broken.py")])


def test_an_entry_point_names_an_analysis(tmp_path, monkeypatch):
    (tmp_path / "lab_tools.py").write_text("import somnoscope\nclass Lab(somnoscope.Analysis): pass\n")
    (tmp_path / "lab_tools-1.dist-info").mkdir()
    (tmp_path / "lab_tools-1.dist-info" / "METADATA").write_text("Name: lab-tools\nVersion: 1\n")
    (tmp_path / "lab_tools-1.dist-info" / "entry_points.txt").write_text("[somnoscope.analyses]\nlab = lab_tools:Lab\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert [kind.name for kind in load_analyses()] == ["lab"]
    night = score(simulated(0.02), out=tmp_path)
    assert "lab" in [analysis.name for analysis in NightFolder(night.folder).header.analyses]


def test_a_night_keeps_the_indices_of_an_absent_analysis_until_it_is_edited(tmp_path):
    recording = Recording(simulated())
    night, summary, _ = score_into(tmp_path / "night", recording, engine_for(recording, Setup(analyses=[HeartRate])))

    def mean_after(*edits, **options):
        complete_night(night, edits, **options)
        return json.loads((night / "summary.json").read_text())["indices"]["heart_rate_mean"]

    assert 40 < mean_after() == summary.indices["heart_rate_mean"] < 100
    assert mean_after(Correction(onset_s=30, stage="N3")) is None
    assert "run `report` with its --analysis" in of_kind(NightFolder(night).records(), Notice)[-1].text
    assert mean_after(analyses=[HeartRate]) == summary.indices["heart_rate_mean"]
