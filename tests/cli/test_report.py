import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import Chunk, InputError, Recording
from somnoscope.cli.exports import export_in_a_child, export_night
from somnoscope.cli.report import command
from somnoscope.core.channels import Role
from somnoscope.core.records import Marker
from somnoscope.formats.night.writer import NightWriter
from support.ledger_nights import epochs, header


def report(*paths):
    return CliRunner().invoke(command, list(map(str, paths)), catch_exceptions=False).output


def open_night(path, *, seconds=90):
    writer = NightWriter.create(path, header([Role.EEG]))
    writer.record_signal([Chunk(0, 0, np.arange(100.0 * seconds, dtype=np.float32)[None])])
    writer.append(epochs(("N2", 1)))
    return writer


def test_a_live_night_gets_a_snapshot_and_keeps_its_writer(tmp_path):
    writer = open_night(tmp_path / "night")
    assert "snapshot" in report(writer.path)
    assert "Snapshot" in (writer.path / "report.html").read_text("utf-8")
    writer.append([Marker(time_s=5, marker="lights_off")])
    writer.close()
    assert not writer.folder.has_ended() and not (writer.path / "recording.edf").exists()


def test_nights_that_a_crash_left_open_are_closed_and_exported(tmp_path):
    with_signal, without = open_night(tmp_path / "bed-1" / "night"), open_night(tmp_path / "scored", seconds=0)
    with_signal.close()
    without.close()
    files = [with_signal.path / "report.html", with_signal.path / "recording.edf", without.path / "report.html"]
    assert report(tmp_path).splitlines() == list(map(str, files))
    assert with_signal.folder.has_ended() and Recording(files[1]).duration_s == 90
    assert "Snapshot" not in files[0].read_text("utf-8")


def test_a_damaged_night_does_not_hold_back_the_others(tmp_path):
    for name in "ab":
        open_night(tmp_path / name).close()
    (tmp_path / "a" / "log.jsonl").write_text("nonsense\n")
    with pytest.raises(InputError, match="restore it from a copy"):
        report(tmp_path)
    assert (tmp_path / "b" / "report.html").exists()


def test_a_folder_without_nights_is_refused(tmp_path):
    with pytest.raises(InputError, match="there is no night"):
        report(tmp_path / "absent")


def test_an_edit_rewrites_the_report_alone(tmp_path):
    open_night(tmp_path / "night").close()
    export_night(tmp_path / "night", with_signal=False)
    assert (tmp_path / "night" / "report.html").exists() and not (tmp_path / "night" / "recording.edf").exists()


def test_an_export_that_fails_in_its_child_says_why(tmp_path):
    with pytest.raises(ChildProcessError, match="is not a night's folder"):
        export_in_a_child(tmp_path)
