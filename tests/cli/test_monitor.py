import json
import stat
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
from sklearn.metrics import cohen_kappa_score

from somnoscope import Recording, read_hypnogram
from somnoscope.core.records import Correction, Marker
from somnoscope.formats.night.folder import NightFolder
from somnoscope.transport.bus.commands import send_command
from somnoscope.transport.bus.connection import connect
from somnoscope.transport.bus.messages import EditCommand, ReplayCommand
from support.commands import somnoscope
from support.edf_files import Signal, write_edf
from support.outcomes import assert_identical, gaps_in
from support.recording_files import write_brainvision
from support.services import (
    Monitor,
    lines_on_bus,
    records_in,
    status_of,
    the_night,
    unique,
    wait_for_epochs,
    wait_for_status,
)
from support.sleepers import eeg, hypnogram_in, simulated, table
from support.waiting import wait_for

EXPORTS = {"hypnogram.csv", "events.csv", "summary.json", "recording.edf", "report.html"}


def test_live_equals_offline_through_a_pause_and_a_change_of_speed(tmp_path):
    path = simulated(0.5, disorder="sdb", rate_hz=128)
    with Monitor(path, "--speed", 20, "--exit-at-end", out=tmp_path) as monitor:
        night, url = wait_for_epochs(tmp_path, 1), monitor.redis_url
        with connect(url) as client:
            send_command(client, ReplayCommand(bed="bed-1", paused=True))
            paused_at_s = wait_for_status(url, lambda status: status.state == "paused").time_s
            heartbeats = set()
            wait_for(lambda: heartbeats.add(client.xrange("somnoscope:v1:{bed-1}:status")[0][0]) or len(heartbeats) > 9)
            assert status_of(url).time_s == pytest.approx(paused_at_s, abs=4)
            send_command(client, ReplayCommand(bed="bed-1", paused=False, speed=600))
        monitor.finish()
    assert_identical(night, path)
    assert not records_in(night, "alarm", alarm="signal_lost")
    assert records_in(night, "reference")[0]["stages"] == [
        row["stage"] for row in table(path.with_suffix(".hypnogram.csv"))
    ]


def test_ctrl_c_leaves_a_complete_folder_no_process_and_no_patient_name(tmp_path):
    path = write_edf(tmp_path / "Roe.edf", [Signal("EEG", eeg(), 128)], patient="X F X Roe", recording="Roe")
    with Monitor(path, "--speed", 30, "--start", 600, "--bed", "../A {1}", out=tmp_path / "out") as monitor:
        night, url = wait_for_epochs(tmp_path / "out", 3), monitor.redis_url
        assert stat.S_IMODE(Path(url.removeprefix("unix://")).parent.stat().st_mode) == 0o700
        assert not monitor.child("valkey-server").net_connections("inet")
        with connect(url) as client:
            assert "Roe" not in "".join(lines_on_bus(client, "../A {1}")) != ""
        monitor.interrupt()
        assert (monitor.survivors(), "Roe" in monitor.output) == ([], False)
    assert night.parent == tmp_path / "out" / "%2E%2E%2FA %7B1%7D"
    assert {file.name for file in night.iterdir()} >= EXPORTS
    assert not any(b"Roe" in file.read_bytes() for file in night.rglob("*.*"))
    assert json.loads((night / "summary.json").read_text())["complete"]
    assert (table(night / "hypnogram.csv")[0]["onset_s"], gaps_in(night)) == ("600", [])
    assert Recording(night / "recording.edf").duration_s >= 90


def test_killing_monitor_alone_still_ends_the_night_and_its_children(tmp_path):
    with Monitor(simulated(), "--speed", 30, out=tmp_path) as monitor:
        night = wait_for_epochs(tmp_path, 1)
        monitor.family()
        psutil.Process(monitor.process.pid).kill()
        wait_for(lambda: not monitor.survivors())
    assert NightFolder(night).has_ended()


def test_edits_reach_a_live_and_a_finished_night(tmp_path):
    with Monitor(simulated(), "--speed", 20, out=tmp_path) as monitor:
        night, url = wait_for_epochs(tmp_path, 2), monitor.redis_url
        name = night.relative_to(tmp_path).as_posix()
        with connect(url) as client:
            send_command(client, EditCommand(night=name, edit=Marker(time_s=30, marker="lights_off")))
            wait_for(lambda: records_in(night, "marker"))
            send_command(client, ReplayCommand(bed="bed-1", speed=600))
            wait_for_status(url, lambda status: status.state == "ended")
            send_command(client, EditCommand(night="../elsewhere", edit=Marker(time_s=0, marker="note")))
            send_command(client, EditCommand(night=name, edit=Correction(onset_s=60, stage="N2")))
            wait_for(lambda: NightFolder(night).summary().sleep["sleep_latency_min"] == 0.5)
            wait_for(lambda: lines_on_bus(client) == NightFolder(night).lines())
        monitor.interrupt()
    assert (hypnogram_in(night)[2], table(night / "hypnogram.reviewed.csv")[2]["stage"]) == ("W", "N2")
    exported = read_hypnogram(night / "recording.edf").stages
    assert exported[1:4] == ("W", "N2", "W")


def test_the_closed_loop_example_acts_on_entering_n3(tmp_path):
    example, bed = Path(__file__).parents[2] / "docs" / "examples" / "on_entering_n3.py", unique("bed")
    with Monitor(simulated(1.2, montage="eeg"), "--bed", bed, "--speed", 200, "--exit-at-end", out=tmp_path) as monitor:
        printed = subprocess.run([sys.executable, example, bed], capture_output=True, text=True, check=True).stdout
        monitor.finish()
    estimates = records_in(the_night(tmp_path), "estimate")
    entries = [now for before, now in pairwise(estimates) if before["stage"] != "N3" == now["stage"]]
    assert entries
    assert [float(line.split()[3]) for line in printed.splitlines()] == [entry["time_s"] for entry in entries]


@pytest.mark.slow
def test_the_real_night_live_equals_score_and_agrees_with_the_expert(real_data, tmp_path):
    path = real_data / "nights" / "ucddb018.edf"
    with Monitor(path, "--speed", 600, "--exit-at-end", out=tmp_path / "live") as monitor:
        monitor.finish()
    somnoscope("score", path, "--out", tmp_path)
    live = hypnogram_in(the_night(tmp_path / "live"))
    assert live == hypnogram_in(tmp_path / "ucddb018")
    expert = [row["stage"] for row in table(path.with_suffix(".hypnogram.csv"))]
    scored = [(ours, theirs) for ours, theirs in zip(live, expert, strict=True) if theirs != "?"]
    assert cohen_kappa_score(*zip(*scored, strict=True)) >= 0.78


def test_a_replay_of_a_file_without_a_date_gives_a_night_without_one(tmp_path):
    content = bytearray(simulated(0.05, montage="eeg", rate_hz=128).read_bytes())
    content[88:168] = b"Startdate X X X X".ljust(80)
    (tmp_path / "undated.edf").write_bytes(content)
    with Monitor(tmp_path / "undated.edf", "--speed", 600, "--exit-at-end", out=tmp_path / "nights") as monitor:
        monitor.finish()
    (night,) = tmp_path.glob("nights/*/*")
    assert not NightFolder(night).header.date_is_known
    assert not Recording(night / "recording.edf").date_is_known


@pytest.mark.slow
def test_two_files_play_as_one_night_with_their_gap_and_their_markers(tmp_path):
    paths = []
    for minute in (0, 3):
        markers = [f"New Segment,,1,1,0,20240305230{minute}00000000", "Stimulus,tone,129,1,0"]
        paths.append(write_brainvision(tmp_path / f"{minute}.vhdr", [eeg()[:15360]], ["C4-M1"], 128, markers=markers))
    with Monitor(*paths, "--one-night", "--speed", 300, "--exit-at-end", out=tmp_path / "out") as monitor:
        monitor.finish()
    night = the_night(tmp_path / "out")
    assert [stage == "?" for stage in hypnogram_in(night)] == [False] * 4 + [True] * 2 + [False] * 4
    assert [row["time_s"] for row in table(night / "markers.csv")] == ["1", "181"]
    assert (181, 0, "Marker: Stimulus/tone") in Recording(night / "recording.edf").annotations
