"""Hypnograms as `score` reads them, with their flags."""

import json
import re
from datetime import timedelta
from functools import partial

import pytest
from click.testing import CliRunner

from somnoscope import Engine, InputError, read_hypnogram
from somnoscope.cli.main import somnoscope as cli
from somnoscope.formats.night.folder import NightFolder
from support.commands import somnoscope
from support.hypnogram_files import (
    FORTY_MINUTES,
    START,
    TEXT_FORMS,
    clock_rows,
    domino,
    ends,
    write_recording,
    write_workbook,
)
from support.redis_servers import free_port
from support.sleepers import hypnogram_in

SIX_EPOCHS = ["W", "W", "N1", "N2", "N2", "N3"]
NINE_MINUTES = ["W"] * 4 + ["N1"] + ["N2"] * 8 + ["REM"] * 3 + ["W"] * 2
LONG_IN_BED = ["W"] * 80 + FORTY_MINUTES + ["W"] * 60


def run(*arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


class Scored:
    def __init__(self, out, *arguments):
        result = run("score", *arguments, "--out", out)
        self.folder = out / result.stdout.rpartition(": ")[0]
        self.notices = result.stderr
        self.stages = hypnogram_in(self.folder)
        self.summary = json.loads((self.folder / "summary.json").read_text())
        self.sleep = self.summary["sleep"]
        self.in_bed = tuple(self.sleep[key] for key in ("recording_min", "sleep_latency_min", "efficiency"))


@pytest.fixture
def score(tmp_path):
    return partial(Scored, tmp_path / "out")


@pytest.fixture
def file(tmp_path):
    def write(text, name="stages.txt"):
        (tmp_path / name).write_text(text if isinstance(text, str) else "\n".join(text))
        return tmp_path / name

    return write


@pytest.fixture
def four_minutes(tmp_path):
    return write_recording(tmp_path / "night.edf")


def advised_flags(score, *arguments):
    with pytest.raises(InputError) as refusal:
        score(*arguments)
    return re.findall(r"(--\w+) (\d+|ends|onsets|durations)", str(refusal.value))


@pytest.mark.parametrize("name", TEXT_FORMS)
def test_each_programs_file(score, file, name):
    assert score(file(TEXT_FORMS[name](FORTY_MINUTES), name)).stages == FORTY_MINUTES


def test_a_workbook_and_excels_day_numbers(score, file, tmp_path):
    assert score(write_workbook(tmp_path / "sheet.xlsx", clock_rows(FORTY_MINUTES))).stages == FORTY_MINUTES
    rows = [f"{45356.99 + at / 2880:.10f},{stage}" for at, stage in enumerate(SIX_EPOCHS)]
    assert score(file(["time,stage", *rows])).stages == SIX_EPOCHS


def test_clock_times_are_set_against_the_recording(score, file, four_minutes):
    path = file(domino(SIX_EPOCHS, START + timedelta(seconds=60)))
    assert score(four_minutes, "--hypnogram", path).stages == ["?", "?", *SIX_EPOCHS]


@pytest.mark.parametrize("header", ["", "Stage\tDuration\n", "Stage\tTime\n"])
def test_ends_are_asked_about_unless_the_recording_tells(score, file, tmp_path, header):
    path = file(header + ends(NINE_MINUTES))
    assert ("--times", "ends") in advised_flags(score, path)
    assert score(path, "--times", "ends").stages == NINE_MINUTES
    assert score(write_recording(tmp_path / "night.edf", 540), "--hypnogram", path).stages == NINE_MINUTES


def test_one_value_a_second_with_its_description(score, file, four_minutes):
    file("time 1.0\nW 0\nN1 1\nN2 2\nN3 3\nREM 4\nArt -1\n", "stages_description.txt")
    night = score(four_minutes, "--hypnogram", file(["0"] * 120 + ["2"] * 120))
    assert (night.sleep["recording_min"], night.sleep["total_sleep_min"]) == (4, 2)


@pytest.mark.parametrize("epoch_s", [1, 4, 20, 60])
def test_a_list_that_does_not_fit_is_refused_and_its_remedy_is_right(score, file, four_minutes, epoch_s):
    arguments = (four_minutes, "--hypnogram", file(["W"] * (120 // epoch_s) + ["N2"] * (120 // epoch_s)))
    assert advised_flags(score, *arguments) == [("--epoch", str(epoch_s))]
    night = score(*arguments, "--epoch", f"{epoch_s} s")
    assert (night.sleep["total_sleep_min"], night.sleep["sleep_latency_min"]) == (2, 2)
    with pytest.raises(InputError, match="the recording lasts 4 min"):
        score(*arguments, "--epoch", 10)


def test_lights_in_the_file_or_in_flags(score, file):
    rows = [f"{30 * at}\t30\tSleep stage {stage}" for at, stage in enumerate(LONG_IN_BED)]
    path = file(["onset\tduration\tdescription", *rows, "2400\t0\tLights off", "4800\t0\tLights on"])
    night = score(path)
    assert night.in_bed == (40, 10, 0.7)
    markers = [
        (record.marker, record.time_s) for record in NightFolder(night.folder).records() if record.kind == "marker"
    ]
    assert markers == [("lights_off", 2400), ("lights_on", 4800)]
    assert score(path, "--lights-off", "45 min").in_bed == (35, 5, 0.8)
    assert score(file(domino(LONG_IN_BED)), "--lights-off", "0:25", "--lights-on", "01:05:00").in_bed == (40, 10, 0.7)


def test_lunas_l_is_outside_the_night(score, file):
    night = score(file(["L"] * 10 + FORTY_MINUTES, "luna.eannot"))
    assert (night.stages, night.in_bed) == (["?"] * 10 + FORTY_MINUTES, (40, 10, 0.7))


def test_a_recordings_own_lights_and_stages(score, file, tmp_path):
    spans = [(0, 120, "Sleep stage W"), (60, None, "Lights Out"), (120, 120, "Sleep stage 2"), (210, None, "Lights on")]
    path = write_recording(tmp_path / "night.edf", annotations=spans)
    assert score(path, "--hypnogram", path).in_bed == (2.5, 1, 0.6)
    assert score(path, "--hypnogram", file(["W"] * 4 + ["N2"] * 4)).in_bed == (2.5, 1, 0.6)
    assert score(path).sleep["recording_min"] == 2.5
    assert score(path, "--lights-off", "23:45:30").sleep["recording_min"] == 3


def test_evaluate_takes_the_same_flags_and_agrees_with_score(score, file, four_minutes):
    path = file(["W"] * 6 + ["N2"] * 6, "night.hypnogram.txt")
    with pytest.raises(InputError, match="give --epoch 20"):
        run("evaluate", four_minutes)
    flags = ["--epoch=20", "--lights-off=60"]
    (night,) = json.loads(run("evaluate", four_minutes, "--json", *flags).stdout)["nights"]
    given = score(four_minutes, "--hypnogram", path, *flags).sleep
    for key, value in {"recording_min": 3, "sleep_latency_min": 1, "total_sleep_min": 2}.items():
        assert night["true_sleep"][key] == given[key] == value
    assert night["sleep"] == score(four_minutes, "--lights-off=60").sleep


def test_the_engine_counts_between_a_hypnograms_lights(file):
    path = file(["Lights off: 2400", "Lights on: 4800", *LONG_IN_BED])
    engine = Engine([], models=[], hypnogram=read_hypnogram(path))
    engine.finish()
    assert engine.summary().sleep["efficiency"] == 0.7


@pytest.mark.slow
def test_a_replay_brings_its_lights_into_the_live_night(file, four_minutes, tmp_path):
    file(["W"] * 6 + ["N2"] * 6, "night.hypnogram.txt")
    flags = ["--epoch=20", "--lights-off=23:46", "--speed=120", "--exit-at-end", "--no-browser"]
    somnoscope("monitor", four_minutes, *flags, "--port", free_port(), "--out", tmp_path / "live")
    (folder,) = (NightFolder(path.parent) for path in (tmp_path / "live").rglob("summary.json"))
    assert folder.summary().sleep["recording_min"] == 3
    assert [record.epoch_s for record in folder.records() if record.kind == "reference"] == [20]


NIGHT = ["W"] * 21 + (["N2"] * 101 + ["N3"] * 50 + ["REM"] * 40) * 4


@pytest.mark.parametrize(
    "stages", [["W"] * 24 + ["N2"] * 86 + ["W"] * 70, ["W"] * 1000 + NIGHT + ["W"] * 700, NIGHT + ["W"] * 1900 + NIGHT]
)
def test_what_is_not_one_night_gets_statistics_and_no_verdict(score, file, stages):
    night = score(file(stages))
    assert night.sleep["total_sleep_min"] == (len(stages) - stages.count("W")) / 2
    assert night.summary["disorders"]["insomnia"]["level"] == "not assessed"


@pytest.mark.parametrize("command", ["score", "stream", "monitor"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--lights-off=3:00"], "outside the night"),
        (["--lights-off=23.46"], "cannot read --lights-off"),
        (["--lights-off=120", "--lights-on=60"], "not after lights off"),
        (["--epoch=long"], "cannot read --epoch"),
    ],
)
def test_flags_that_cannot_be_right_are_refused_before_anything_starts(four_minutes, tmp_path, command, flags, words):
    others = {"score": ["--out", tmp_path], "stream": [], "monitor": ["--out", tmp_path, "--port", free_port()]}[
        command
    ]
    with pytest.raises(InputError, match=words):
        run(command, four_minutes, *flags, *others)
