"""Faults, with real processes, real LSL and real Redis. Each outcome is compared with an undisturbed run."""

import contextlib
import json
import os
import signal
import time

import pytest

from somnoscope import Recording
from somnoscope.formats.night.folder import CHECKPOINT, NightFolder
from somnoscope.transport.bus.commands import send_command
from somnoscope.transport.bus.connection import BUS_ERRORS, connect
from somnoscope.transport.bus.messages import ReplayCommand
from support.commands import refusal, somnoscope
from support.outcomes import assert_identical, assert_only_a_gap, gaps_in, undisturbed
from support.page_client import PageClient
from support.redis_servers import RedisServer
from support.services import Monitor, lines_on_bus, records_in, status_of, wait_for_epochs, wait_for_status
from support.sleepers import hypnogram_in, simulated
from support.waiting import wait_for


@pytest.fixture(params=["embedded", pytest.param("debian", marks=pytest.mark.slow)])
def server(request):
    """Debian's redis-server, or None for the embedded one."""
    with RedisServer("debian") if request.param == "debian" else contextlib.nullcontext() as server:
        yield server


@pytest.fixture
def path():
    return simulated(2, montage="eeg", rate_hz=128)


def monitor_of(path, server, out, *flags):
    return Monitor(path, "--speed", 30, *flags, *(["--redis", server.url] if server else []), out=out)


def set_speed(url, speed):
    with connect(url) as client:
        send_command(client, ReplayCommand(bed="bed-1", speed=speed))
    wait_for_status(url, lambda status: status.state == "ended" or (status.replay and status.replay.speed == speed))


def run_to_the_end(monitor, url):
    set_speed(url, 600)
    wait_for_status(url, lambda status: status.state == "ended")
    monitor.interrupt()


def bus_has_the_log(url, night):
    with contextlib.suppress(*BUS_ERRORS), connect(url) as client:
        written = NightFolder(night).lines()
        return lines_on_bus(client)[: len(written)] == written


@pytest.mark.parametrize("checkpoint", ["whole", pytest.param("damaged", marks=pytest.mark.slow)])
def test_a_killed_processor_resumes_the_same_night(path, server, tmp_path, checkpoint):
    with monitor_of(path, server, tmp_path) as monitor:
        night, url = wait_for_epochs(tmp_path, 1), monitor.redis_url
        wait_for((night / CHECKPOINT).exists)
        set_speed(url, 300)
        wait_for_epochs(tmp_path, 60)
        set_speed(url, 30)
        monitor.child("process").kill()
        if checkpoint == "damaged":
            (night / CHECKPOINT).write_bytes(b"torn")
        monitor.wait_for_output("resumed the night")
        wait_for(lambda: bus_has_the_log(url, night))
        run_to_the_end(monitor, url)
    assert_only_a_gap(night, path)
    notices = " ".join(notice["text"] for notice in records_in(night, "notice"))
    assert ("from its checkpoint" in notices) == (checkpoint == "whole")


def test_redis_down_and_back_empty(path, server, tmp_path):
    with monitor_of(path, server, tmp_path) as monitor, PageClient(monitor.port) as page:
        night, url = wait_for_epochs(tmp_path, 2), monitor.redis_url
        if server:
            server.kill()
        else:
            keeper = monitor.child("embedded_redis")
            keeper.suspend()
            monitor.child("valkey-server").kill()
        monitor.wait_for_output("Redis is not answering")
        wait_for_epochs(tmp_path, len(records_in(night, "epoch")) + 4)  # two minutes of the night
        server.start() if server else keeper.resume()
        wait_for(lambda: status_of(url) and bus_has_the_log(url, night))
        set_speed(url, 600)
        wait_for(lambda: NightFolder(night).has_ended() and page.lines == NightFolder(night).lines())
        monitor.interrupt()
    assert_identical(night, path)


def test_a_killed_dashboard_returns_and_its_clients_miss_nothing(path, server, tmp_path):
    with monitor_of(path, server, tmp_path) as monitor, PageClient(monitor.port) as page:
        night, url = wait_for_epochs(tmp_path, 2), monitor.redis_url
        wait_for(lambda: page.lines)
        monitor.child("dashboard").kill()
        set_speed(url, 600)
        wait_for(lambda: NightFolder(night).has_ended() and page.lines == NightFolder(night).lines())
        assert page.n_connections == 2
        monitor.interrupt()
    assert_identical(night, path)


def test_a_stalled_processor_catches_up_with_nothing_lost(path, server, tmp_path):
    with monitor_of(path, server, tmp_path) as monitor:
        night, url = wait_for_epochs(tmp_path, 1), monitor.redis_url
        set_speed(url, 300)
        monitor.child("process").send_signal(signal.SIGSTOP)
        time.sleep(6)  # the stall itself: half an hour of the night, and twice the time that "signal lost" takes
        monitor.child("process").send_signal(signal.SIGCONT)
        assert wait_for_status(url, lambda status: status.lag_s > 1).state == "live"
        run_to_the_end(monitor, url)
    assert_identical(night, path)
    assert not records_in(night, "alarm", alarm="signal_lost")


def test_everything_killed_at_once(path, server, tmp_path):
    with Monitor(path, "--speed", 10, *(["--redis", server.url] if server else []), out=tmp_path) as monitor:
        night = wait_for_epochs(tmp_path, 2)
        shown_s = status_of(monitor.redis_url).time_s
        monitor.kill_everything()
    somnoscope("report", night)
    recorded_s, stages = Recording(night / "recording.edf").duration_s, hypnogram_in(night)
    assert recorded_s >= shown_s
    assert len(stages) == NightFolder(night).signal_end_s() // 30
    assert stages[:2] == hypnogram_in(undisturbed(path))[:2]
    assert json.loads((night / "summary.json").read_text())["complete"]
    assert (night / "report.html").stat().st_size


def test_a_full_disk_is_an_alarm_and_monitoring_goes_on(path, server, small_disk):
    with monitor_of(path, server, small_disk) as monitor:
        night, url = wait_for_epochs(small_disk, 2), monitor.redis_url
        with pytest.raises(OSError, match="No space"):
            (small_disk / "ballast").write_bytes(bytes(2**26))
        with connect(url) as client:

            def on_bus(text):
                return sum(text in line for line in lines_on_bus(client))

            wait_for(lambda: on_bus('"alarm":"disk_full","active":true'))
            epochs_so_far = on_bus('"kind":"epoch"')
            wait_for(lambda: on_bus('"kind":"epoch"') > epochs_so_far + 3)
            (small_disk / "ballast").unlink()
            wait_for(lambda: on_bus('"alarm":"disk_full","active":false'))
        run_to_the_end(monitor, url)
    assert (hypnogram_in(night), gaps_in(night)) == (hypnogram_in(undisturbed(path)), [])
    recorded, sent = NightFolder(night).signal(4000, 4100)[0], Recording(path).read(4000, 4100)[0]
    assert (recorded.samples == sent.samples).all()


def test_a_file_that_cannot_be_forced_to_disk_is_an_alarm(path, tmp_path):
    with monitor_of(path, None, tmp_path):
        night = wait_for_epochs(tmp_path, 1)
        (night / "signal" / "extra.f32").symlink_to(os.devnull)  # the system refuses to sync it
        wait_for(lambda: records_in(night, "alarm", alarm="disk_full", active=True))


def test_score_on_a_full_disk_says_so(small_disk):
    with (small_disk / "ballast").open("wb") as ballast:
        ballast.write(bytes(2**26 - 40_000))
    assert "No space left" in refusal("score", simulated(), "--out", small_disk)
