import json
import shutil
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import InputError, Recording
from somnoscope.cli.main import somnoscope as cli
from somnoscope.formats.night.study_table import read_study_table, update_study_table
from somnoscope.formats.recordings.study import contents_of, nights_among
from support import recording_files
from support.commands import SOMNOSCOPE, somnoscope
from support.edf_files import Signal, write_edf
from support.sleepers import eeg, hypnogram_in, table
from support.waiting import wait_for

EVENING = datetime(2024, 3, 5, 23, 45)
FATAL_ANALYSIS = """
import os
from somnoscope import Analysis, Role

class Fatal(Analysis):
    reads = (Role.ECG,)

    def process(self, block, findings):
        if block.of("ecg"):
            os._exit(9)
"""


def edf(path, after_min=0, *, labels=("C4-M1",), samples=None, rate_hz=128, dated=True, equipment=""):
    samples = np.random.default_rng(0).normal(0, 20, 60 * rate_hz) if samples is None else samples
    start = EVENING + timedelta(minutes=after_min)
    clock = {"date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"} if dated else {"date": "", "time": "00.00.00"}
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, [Signal(label, samples, rate_hz) for label in labels], recording=equipment, **clock)


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def found_in(*paths, each=None):
    nights, warnings = nights_among(
        paths, each=each, describe=lambda files: list(map(contents_of, files)), without=paths[0] / "out"
    )
    return {night.name: len(night.files) for night in nights}, warnings


def test_folders_of_nights_are_told_from_folders_that_are_one_night(tmp_path):
    edf(tmp_path / "monday.edf")
    edf(tmp_path / "other bed.edf")
    edf(tmp_path / "tuesday.edf", 24 * 60)
    edf(tmp_path / "split" / "a.edf")
    edf(tmp_path / "split" / "b.edf", 11)
    edf(tmp_path / "p1" / "zmax" / "EEG L.edf", labels=["EEG L"])
    edf(tmp_path / "p1" / "zmax" / "BATT.edf", labels=["BATT"], dated=False)
    edf(tmp_path / "p2" / "night.edf")
    for left_out in ("out/x.edf", ".git/x.edf", "._monday.edf", "scored/recording.edf"):
        edf(tmp_path / left_out)
    (tmp_path / "scored" / "log.jsonl").touch()
    (tmp_path / "monday.hypnogram.csv").write_text("W\n")
    (tmp_path / "p2" / "loop").symlink_to(tmp_path)
    nights = {"monday": 1, "other bed": 1, "tuesday": 1, "p1_zmax": 2, "p2_night": 1, "split": 2}
    assert found_in(tmp_path) == (nights, [])
    assert found_in(tmp_path / "split") == ({"split": 2}, [])
    names, (warning,) = found_in(tmp_path / "split" / "a.edf", tmp_path / "split" / "b.edf")
    assert names == {"a": 1, "b": 1} and "10 min after" in warning and "--one-night" in warning


@pytest.mark.parametrize(
    "files",
    [
        {"nap1": {}, "nap2": {"after_min": 120}},
        {"a": {}, "b": {"after_min": 1}, "next": {"after_min": 24 * 60}},
        {"a": {}, "b": {"after_min": 1}, "other bed": {}},
        {"a": {"dated": False}, "b": {"dated": False, "labels": ["C3-M2"]}},
        {"part1": {"dated": False}, "part2": {"dated": False}},
        {"a": {}, "b": {"after_min": 1}, "damaged": {"rate_hz": 1, "labels": [""] * 1025}},
    ],
)
def test_a_doubtful_folder_is_asked_about(tmp_path, files):
    for name, options in files.items():
        edf(tmp_path / f"{name}.edf", **options)
    with pytest.raises(InputError, match=r"one night or several.*--each"):
        found_in(tmp_path)
    assert found_in(tmp_path, each="file")[0] == dict.fromkeys(files, 1)
    assert found_in(tmp_path, each="folder")[0] == {tmp_path.name: len(files)}


def test_simulated_nights_are_whole_nights_whenever_they_begin(tmp_path):
    for minute in (0, 1):
        edf(tmp_path / f"{minute}.edf", minute, equipment="Somnoscope-simulator")
    assert found_in(tmp_path)[0] == {"0": 1, "1": 1}


def test_a_bad_path_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "empty").mkdir()
    for bad, cause in (("absent.edf", "is missing"), ("empty", "holds no")):
        with pytest.raises(InputError, match=cause):
            run("score", edf(tmp_path / "a.edf"), tmp_path / bad, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_table_keeps_earlier_rows_and_never_replaces_a_users_own(tmp_path):
    update_study_table(tmp_path, {"a": {"error": "=bad"}, "b": {"error": "bad"}, "c": {"night": "gone"}})
    update_study_table(tmp_path, {"b": {"night": ".", "slope": -1.5}})
    update_study_table(tmp_path, {})
    rows = [(row["file"], row["error"], row["slope"]) for row in table(tmp_path / "nights.csv")]
    assert rows == [("a", "'=bad", ""), ("b", "", "-1.5")]
    (tmp_path / "nights.csv").write_text("file,age\na.edf,50\n")
    with pytest.raises(InputError, match="move it away"):
        read_study_table(tmp_path)


def test_a_night_in_two_files_scores_as_one(tmp_path, real_data):
    samples = Recording(real_data / "nights" / "ucddb018.edf").read(0, 6 * 3600)[0].samples[0].reshape(-1, 30 * 128)
    expert = [row["stage"] for row in table(real_data / "nights" / "ucddb018.hypnogram.csv")]
    cut = max(range(40, 680), key=lambda epoch: expert[epoch : epoch + 40].count("N3"))
    whole = edf(tmp_path / "whole.edf", samples=samples[cut - 40 : cut + 40].ravel())
    first = edf(tmp_path / "part1.edf", samples=samples[cut - 40 : cut].ravel())
    second = edf(tmp_path / "part2.edf", 20, samples=samples[cut : cut + 40].ravel())
    run("score", whole, "--out", tmp_path)
    run("score", second, first, "--one-night", "--out", tmp_path)
    assert hypnogram_in(tmp_path / "part2") == hypnogram_in(tmp_path / "whole")
    assert hypnogram_in(tmp_path / "part2")[40:].count("N3") >= 30
    assert "2400 s" in run("info", first, second, "--one-night").stdout


def test_the_same_night_in_each_format_has_the_same_stages(tmp_path):
    path = edf(tmp_path / "edf.edf", samples=eeg()[: 900 * 128])
    samples = Recording(path).read(0, 900)[0].samples
    writers = {"vhdr": "brainvision", "fif": "fif", "set": "eeglab", "xdf": "xdf"}
    run("score", path, "--out", tmp_path)
    assert len(set(hypnogram_in(tmp_path / "edf"))) > 1
    for suffix, name in writers.items():
        write = getattr(recording_files, f"write_{name}")
        run("score", write(tmp_path / f"{suffix}.{suffix}", samples, ["C4-M1"], 128), "--out", tmp_path)
        assert hypnogram_in(tmp_path / suffix) == hypnogram_in(tmp_path / "edf")
    assert [row["good_eeg_share"] for row in table(tmp_path / "nights.csv")] == ["1"] * 5


def test_evaluate_takes_other_formats_and_a_folder_that_is_one_night(tmp_path):
    signal = eeg()[: 120 * 128]
    recording_files.write_brainvision(tmp_path / "a.vhdr", [signal], ["C4-M1"], 128)
    edf(tmp_path / "b" / "1.edf")
    edf(tmp_path / "b" / "2.edf", 1)
    for name in "ab":
        (tmp_path / f"{name}.hypnogram.csv").write_text("onset_s,stage\n0,W\n30,W\n60,N1\n90,N2\n")
    nights = json.loads(run("evaluate", tmp_path, "--json").stdout)["nights"]
    assert [(night["name"], night["count"]) for night in nights] == [("a.vhdr", 4), ("b", 4)]


def test_headbands_are_scored(tmp_path):
    signal = eeg(rate_hz=256)[: 60 * 256]
    for side in "LR":
        edf(tmp_path / "zmax" / f"EEG {side}.edf", labels=[f"EEG {side}"], samples=signal, rate_hz=256)
    muse = recording_files.write_muselsl(tmp_path / "muse.csv", [signal] * 4)
    openbci = recording_files.write_openbci(tmp_path / "openbci.txt", [signal], rate_hz=256)
    for path, *flags in ([tmp_path / "zmax"], [muse], [openbci, "--eeg", "EXG Channel 0"]):
        run("score", path, "--out", tmp_path / "out", *flags)
        assert [stage != "?" for stage in hypnogram_in(tmp_path / "out" / path.stem)] == [True, True]
    assert "Leads: EEG L, EEG R" in run("info", tmp_path / "zmax").stdout
    assert table(tmp_path / "out" / "openbci" / "markers.csv")[0]["text"] == "7"


@pytest.mark.slow
def test_a_study_goes_on_past_a_bad_file_and_a_crash_and_resumes(tmp_path):
    study = tmp_path / "study"
    out = study / "out"
    for day, name in enumerate("abcde"):
        edf(study / f"{name}.edf", day * 24 * 60, labels=["C4-M1", "ECG"] if name == "a" else ["C4-M1"])
    whole = (study / "c.edf").read_bytes()
    (study / "c.edf").write_bytes(whole[:5000])
    (tmp_path / "fatal.py").write_text(FATAL_ANALYSIS)
    command = [*SOMNOSCOPE, "score", study, "--out", out, "--jobs=2", "--analysis", tmp_path / "fatal.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "5 of 5 done" in done.stderr and "2 of 5 nights could not" in done.stderr
    assert sorted(path.name for path in out.iterdir()) == ["b", "d", "e", "nights.csv"]
    a, b, c, *_ = rows = table(out / "nights.csv")
    assert "code 9" in a["error"] and "cut short" in c["error"] and len(rows) == 5
    assert (b["night"], b["error"], b["recording_min"], b["sdb_level"]) == ("b", "", "1", "not assessed")
    written = (out / "b" / "report.html").stat().st_mtime_ns

    (study / "c.edf").write_bytes(whole)
    assert "3 of 5 nights are already" in somnoscope("score", study, "--out", out, "--resume", "--jobs=1").stderr
    assert sorted(path.name for path in out.iterdir()) == [*"abcde", "nights.csv"]
    assert [(row["night"], row["error"]) for row in table(out / "nights.csv")] == [(name, "") for name in "abcde"]
    assert (out / "b" / "report.html").stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_study_that_was_killed_leaves_no_half_night(tmp_path):
    first = edf(tmp_path / "study" / "0.edf", samples=eeg())
    for number in (1, 2):
        shutil.copy(first, first.with_stem(str(number)))
    arguments = ["score", tmp_path / "study", "--out", tmp_path / "out", "--jobs=1"]
    with subprocess.Popen([*SOMNOSCOPE, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for((tmp_path / "out" / "0").exists, timeout_s=120)
        process.kill()
        process.communicate()  # until its worker has left too
    somnoscope(*arguments, "--resume")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["0", "1", "2", "nights.csv"]
    assert hypnogram_in(tmp_path / "out" / "1") == hypnogram_in(tmp_path / "out" / "0")
