"""What the release 421b74b wrote and promised still works. Never remake the files in `421b74b/`.

That release made them from simulated nights: `model/` with `train stager --members 2 --steps 150`, `night/` with
`monitor --model model` on four minutes of EEG, and `program.json` by running `program.py`.
"""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import Recording
from somnoscope.cli import report
from somnoscope.formats.night.folder import LOG, NightFolder
from support.commands import somnoscope
from support.sleepers import hypnogram_in, table

RELEASED = Path(__file__).with_name("421b74b")
NIGHT = RELEASED / "night"


def test_a_program_against_its_api_finds_the_same_with_its_model(monkeypatch, capsys):
    arguments = [RELEASED / "program.py", NIGHT / "recording.edf", RELEASED / "model", NIGHT / "hypnogram.csv"]
    monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
    runpy.run_path(sys.argv[0], run_name="__main__")
    found = json.loads(capsys.readouterr().out)
    expected = json.loads((RELEASED / "program.json").read_text())
    assert found.pop("probabilities") == [pytest.approx(each, abs=0.005) for each in expected.pop("probabilities")]
    assert found == expected


def test_its_night_opens_whole_and_is_exported_again(tmp_path):
    night = Path(shutil.copytree(NIGHT, tmp_path / "night"))
    old_summary = NightFolder(night).summary()
    for name in ("recording.edf", "report.html", "summary.json", "hypnogram.csv", "events.csv"):
        (night / name).unlink()
    CliRunner().invoke(report.command, [str(night)], catch_exceptions=False)
    for name in (LOG, "hypnogram.csv", "events.csv", "edits.csv", "signal/0.f32"):
        assert (night / name).read_bytes() == (NIGHT / name).read_bytes()
    summary = NightFolder(night).summary()
    for key in ("recording_min", "total_sleep_min"):
        assert summary.sleep[key] == old_summary.sleep[key] > 0
    assert "bed-1" in (night / "report.html").read_text(encoding="utf-8")
    old, new = (Recording(folder / "recording.edf").read(0, 240)[0].samples for folder in (NIGHT, night))
    np.testing.assert_allclose(new, old, atol=0.1)


def test_its_night_is_reported_after_the_signal_was_removed_to_save_room(tmp_path):
    night = Path(shutil.copytree(NIGHT, tmp_path / "night", ignore=shutil.ignore_patterns("signal", "report.html")))
    CliRunner().invoke(report.command, [str(night)], catch_exceptions=False)
    assert (night / "report.html").exists()
    assert (night / "recording.edf").read_bytes() == (NIGHT / "recording.edf").read_bytes()


@pytest.mark.slow
def test_its_model_gives_the_same_night_by_the_same_flags(tmp_path):
    somnoscope("score", NIGHT / "recording.edf", "--model", RELEASED / "model", "--device", "cpu", "--out", tmp_path)
    assert hypnogram_in(tmp_path / "recording") == hypnogram_in(NIGHT)
    assert table(tmp_path / "recording" / "hypnogram.csv")[0].keys() >= table(NIGHT / "hypnogram.csv")[0].keys()
