import edfio
import numpy as np
import pytest

from somnoscope.core.errors import InputError
from somnoscope.formats.hypnograms.options import HypnogramOptions
from somnoscope.training.recordings import find_scored_recordings
from support.hypnogram_files import write_recording
from support.recording_files import write_xdf
from support.stagers import write_simulated


def test_recordings_are_paired_with_their_hypnograms(tmp_path, capsys):
    folder = write_simulated(tmp_path / "lab", [1, 2], hours=0.02)
    (folder / "sleeper1.edf").rename(folder / "SC4011E0-PSG.edf")
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 60, "Sleep stage 4")]).write(folder / "SC4011EH-Hypnogram.edf")
    (folder / "sleeper2.hypnogram.csv").unlink()
    (folder / "._SC4011E0-PSG.edf").write_text("left by a Mac")
    (scored,) = find_scored_recordings(tmp_path)
    assert (scored.name, scored.person, scored.hypnogram().stages) == ("lab/SC4011E0-PSG.edf", "SC401", ("N3", "N3"))
    assert "Left out lab/sleeper2.edf" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"such as sleeper2\.hypnogram\.csv"):
        find_scored_recordings(folder / "sleeper2.edf")


def test_our_own_nights_do_not_pass_for_an_experts(tmp_path, capsys):
    write_simulated(tmp_path / "lab", [1], hours=0.02)
    find_scored_recordings(tmp_path)
    assert "a model's" not in capsys.readouterr().err
    (tmp_path / "lab" / "log.jsonl").touch()
    find_scored_recordings(tmp_path)
    assert "its stages are a model's" in capsys.readouterr().err


def test_an_empty_or_absent_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no EDF"):
        find_scored_recordings(tmp_path)
    with pytest.raises(InputError, match="there is no folder"):
        find_scored_recordings(tmp_path / "absent")


def test_a_list_has_the_models_epochs_if_they_fit_and_the_lights_flags_leave_epochs_out(tmp_path):
    write_recording(tmp_path / "night.edf", 240)
    (tmp_path / "night.hypnogram.txt").write_text("W\n" * 6 + "N2\n" * 6)
    (scored,) = find_scored_recordings(tmp_path)
    assert scored.hypnogram(epoch_s=20).stages == ("W",) * 6 + ("N2",) * 6
    options = HypnogramOptions(epoch_s=20, lights_off="23:46", lights_on="180")
    assert scored.hypnogram(options, epoch_s=30).stages == ("?", "?", "W", "W", "N2", "N2", "?", "?")


def test_finding_recordings_loads_no_xdf_file(tmp_path, monkeypatch):
    write_xdf(tmp_path / "night.xdf", np.zeros((1, 1280)), ["C4-M1"], 128)
    (tmp_path / "night.hypnogram.csv").write_text("onset_s,stage\n0,W\n")
    monkeypatch.setattr("pyxdf.load_xdf", lambda *_, **__: pytest.fail("it was loaded"))
    assert [scored.name for scored in find_scored_recordings(tmp_path)] == ["night.xdf"]
