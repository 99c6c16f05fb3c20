"""The branches for Windows, under an imitation of its rules."""

import os
import signal
import sys
from contextlib import closing

import pytest

from somnoscope import Epoch, InputError
from somnoscope.core.beds import check_bed_name
from somnoscope.core.records import NightStarted
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.formats.night import files
from somnoscope.formats.night.folder import NightFolder
from somnoscope.formats.night.writer import NightWriter
from somnoscope.processor.completion import complete_night
from support import windows
from support.commands import somnoscope
from support.services import Monitor, records_in, unique, wait_for_epochs
from support.sleepers import simulated, table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the imitation of Windows needs Linux")
HEADER = NightStarted(bed="bed-1", channels=[], stages=list(HUMAN_STAGES), epoch_s=30)
FIRST, SECOND, THIRD = (Epoch(onset_s=onset_s, stage="N2") for onset_s in (0, 30, 60))


@pytest.fixture
def writer(tmp_path, monkeypatch):
    windows.imitate(monkeypatch)
    with closing(NightWriter.create(tmp_path / "night", HEADER)) as writer:
        yield writer


def test_a_live_night_cannot_be_ended_from_outside_and_a_closed_one_can(writer):
    writer.append([FIRST])
    assert files.is_being_written(writer.path)
    with pytest.raises(InputError, match="still being recorded"):
        complete_night(writer.path)
    writer.append([SECOND])
    assert list(writer.folder.records()) == [HEADER, FIRST, SECOND]
    writer.close()
    assert not files.is_being_written(writer.path)
    with (writer.path / "log.jsonl").open("rb"):  # as the dashboard may
        complete_night(writer.path)
    assert writer.folder.has_ended()


def test_a_reader_delays_a_replacement(writer, monkeypatch):
    path = writer.path / "hypnogram.csv"
    with path.open("rb") as reader:
        monkeypatch.setattr(files, "time", windows.Changed(files.time, sleep=lambda _: reader.close()))
        files.replace_file(path, b"new")
    assert path.read_bytes() == b"new"


def test_a_table_that_stays_open_stops_nothing_and_catches_up(writer):
    with (writer.path / "hypnogram.csv").open("rb"), closing(writer):
        writer.close()
        successor = NightWriter(writer.path)
        successor.append([FIRST, SECOND])
    with closing(successor):
        successor.append([THIRD])
    assert [row["onset_s"] for row in table(writer.path / "hypnogram.csv")] == ["0", "30", "60"]


def test_a_bed_is_not_named_after_a_device(writer):
    assert check_bed_name("Com 1") == "Com 1"
    with pytest.raises(InputError, match="no folder named Aux"):
        check_bed_name("Aux")


@pytest.mark.slow
def test_score_prints_letters_that_the_code_page_lacks(tmp_path):
    out = tmp_path / "ночь"
    path = simulated(montage="eeg", rate_hz=128)
    done = somnoscope("score", path, "--out", out, env=os.environ | windows.ENVIRONMENT, errors="replace")
    assert "\\u043d" in done.stdout and NightFolder(out / "night").has_ended()


@pytest.mark.slow
def test_report_leaves_a_live_night_alone_and_ctrl_c_completes_it(tmp_path, redis_server):
    environment = os.environ | windows.ENVIRONMENT
    flags = ["--speed", 20, "--bed", unique("bed"), "--redis", redis_server.url]
    path = simulated(2, montage="eeg", rate_hz=128)
    with Monitor(path, *flags, out=tmp_path, env=environment, start_new_session=True) as monitor:
        night = wait_for_epochs(tmp_path, 1)
        assert "snapshot" in somnoscope("report", night, env=environment).stdout
        wait_for_epochs(tmp_path, len(records_in(night, "epoch")) + 1)
        monitor.family()
        os.killpg(monitor.process.pid, signal.SIGINT)  # as a console sends it
        monitor.finish()
        assert not monitor.survivors()
    assert len(records_in(night, "end")) == 1 and (night / "recording.edf").exists()
