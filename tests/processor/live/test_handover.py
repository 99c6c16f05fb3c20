"""Resuming a night, down to the sample. The source is a recording; everything else is real."""

import contextlib
import errno
import os

import pytest

from somnoscope import Engine, Recording
from somnoscope.core.records import Marker
from somnoscope.formats.night.folder import LOG, NightFolder
from somnoscope.processor.completion import complete_night
from somnoscope.processor.inference import run_alone
from somnoscope.processor.live.folder_worker import FolderWorker
from somnoscope.processor.live.handover import take_over
from somnoscope.processor.live.night import LiveNight
from somnoscope.processor.live.resources import Resources
from somnoscope.processor.setup import Setup
from support.outcomes import assert_identical
from support.services import records_in
from support.sleepers import simulated, stager
from support.waiting import wait_for


class FileSource:
    start_s, state = 0.0, "playing"

    def __init__(self, identity="one"):
        self.identity, self.channels = identity, Recording(simulated()).channels

    def about(self):
        return {}

    def first_records(self):
        return []

    def continue_night(self, header, recorded_to_s):
        return True


def play(night, start_s, end_s):
    night.receive(Recording(simulated()).read(start_s, end_s))
    night.log(run_alone(night.engine.work()) if night.has_work else [])


def begun(out):
    night = LiveNight.begin(out, "bed-1", FileSource(), Setup([stager()]))
    play(night, 0, 403.5)
    return night


def hand_over(out, identity="one", **options):
    resources = Resources(Setup([stager()]), out, None, FolderWorker(lambda night: None), **options)
    handover = take_over("bed-1", lambda: FileSource(identity), resources)
    resources.folder_worker.finish()
    return handover.resumed


def finish(night):
    with contextlib.closing(night.writer):
        play(night, 403.5, 900)
        night.end()
    complete_night(night.writer.path)
    return night.writer.path


def test_the_summary_waits_for_the_bookkeeping_unless_a_person_edits(tmp_path):
    night = begun(tmp_path)
    with contextlib.closing(night.writer):
        play(night, 403.5, 425)
        assert night.summary.time_s == 0
        wait_for(lambda: night.has_bookkeeping)
        night.do_bookkeeping()
        assert night.summary.time_s == night.writer.folder.summary().time_s == 420
        night.engine.apply(lights_off := Marker(time_s=60, marker="lights_off"))
        night.log([lights_off])
        assert night.summary.sleep["recording_min"] == 6


def test_with_no_downtime_a_resumed_night_is_identical(tmp_path):
    begun(tmp_path).writer.close()
    assert_identical(finish(hand_over(tmp_path)), simulated())


def test_a_fault_that_comes_again_leaves_the_night_recording(tmp_path, monkeypatch):
    begun(tmp_path).writer.close()
    monkeypatch.setattr(Engine, "_measure", lambda *_: 1 / 0)
    night = finish(hand_over(tmp_path))
    assert (NightFolder(night).signal_end_s(), len(records_in(night, "epoch"))) == (900, 30)
    assert records_in(night, "alarm", alarm="processor_fault", active=True)


def test_a_night_of_another_source_is_closed(tmp_path):
    writer = begun(tmp_path).writer
    writer.close()
    assert hand_over(tmp_path, "two") is None
    assert writer.folder.has_ended()


def test_another_monitors_night_is_left_alone(tmp_path):
    night = begun(tmp_path)
    assert hand_over(tmp_path, owner_token="run") is None
    assert_identical(finish(night), simulated())


def test_a_damaged_log_means_a_new_night(tmp_path):
    writer = begun(tmp_path).writer
    writer.close()
    with (writer.path / LOG).open("a") as log:
        log.write("rubbish\n")
    assert hand_over(tmp_path) is None


def test_a_night_is_resumed_and_ended_on_a_full_disk_and_its_results_are_kept(small_disk):
    begun(small_disk).writer.close()
    with pytest.raises(OSError, match="No space"):
        (small_disk / "ballast").write_bytes(bytes(2**26))
    night = hand_over(small_disk)
    with contextlib.closing(night.writer) as writer:
        play(night, 403.5, 900)
        night.end()
        assert not writer.folder.has_ended()
        rescued = writer.rescue()
        (small_disk / "ballast").unlink()
        writer.append([])
    assert rescued.read_text().splitlines() == writer.folder.lines()
    assert len(records_in(writer.path, "epoch")) == 30
    rescued.unlink()


def test_a_failed_sync_alarms_its_own_bed_until_a_sync_succeeds_and_skips_no_file(tmp_path, monkeypatch):
    nights = [begun(tmp_path / name) for name in ("failing", "sound")]
    files = {path.stat().st_ino for night in nights for path in night.writer.files_to_sync()}
    failing = {(nights[0].writer.path / LOG).stat().st_ino}
    tried = set()

    def fsync(descriptor):
        tried.add(inode := os.fstat(descriptor).st_ino)
        if inode in failing:
            raise OSError(errno.EIO, "Input/output error")

    def alarms_after_a_sync():
        worker = FolderWorker(lambda night: None)
        for night in nights:
            night.sync(worker)
        worker.finish()
        for night in nights:
            night.log([])
        return [[each["active"] for each in records_in(n.writer.path, "alarm", alarm="disk_full")] for n in nights]

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr("somnoscope.processor.live.night._DISK_CLEAR_AFTER_S", 0)  # time alone must not clear it
    with contextlib.closing(nights[0].writer), contextlib.closing(nights[1].writer):
        assert alarms_after_a_sync() == [[True], []]
        assert len(files) > 2 and tried == files
        assert "did not confirm a write (Input/output error)" in nights[0].writer.folder.lines()[-1]
        play(nights[0], 403.5, 425)
        assert alarms_after_a_sync() == [[True], []]
        failing.clear()
        assert alarms_after_a_sync() == [[True, False], []]
