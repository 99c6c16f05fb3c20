import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from somnoscope import InputError
from somnoscope.cli.report import command
from support.edf_files import Signal, write_edf
from support.paper_data import background
from support.sleepers import table


def report(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_a_doubled_theta_rhythm_is_400_per_cent_and_a_dead_lead_is_blank(tmp_path):
    times_s = np.arange(40 * 60 * 100) / 100
    noise = background(np.random.default_rng(0), len(times_s))
    frontal = noise + np.where(times_s < 300, 60, 120) * np.sin(2 * np.pi * 6 * times_s)
    signals = [Signal("EEG1", frontal, 100), Signal("EEG2", noise * (times_s < 35 * 60), 100)]
    report(write_edf(tmp_path / "rat.edf", signals), "--fingerprint", tmp_path / "out", "--baseline", 5)
    rows = {(row["lead"], row["minutes_after_baseline"]): row for row in table(tmp_path / "out/rat/fingerprint.csv")}
    assert list(rows) == [("EEG1", "0"), ("EEG1", "30"), ("EEG2", "0"), ("EEG2", "30")]
    assert float(rows["EEG1", "0"]["theta"]) == pytest.approx(400, rel=0.05)
    assert float(rows["EEG1", "0"]["beta"]) == pytest.approx(100, rel=0.1)
    assert float(rows["EEG2", "0"]["theta"]) == pytest.approx(100, rel=0.1)
    assert rows["EEG2", "30"]["theta"] == ""
    red, _, blue, _ = imread(tmp_path / "out/rat/fingerprint.png")[:, :300].transpose(2, 0, 1)
    assert (red - blue > 0.2).mean() > 0.01


def test_a_recording_within_its_baseline_is_refused(tmp_path):
    path = write_edf(tmp_path / "rat.edf", [Signal("EEG1", np.arange(6000.0), 100)])
    with pytest.raises(InputError, match="shorten --baseline"):
        report(path, "--fingerprint", tmp_path)
    with pytest.raises(InputError, match="add --fingerprint"):
        report(path, "--baseline", 5)
