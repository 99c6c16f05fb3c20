import resource

import pytest

from somnoscope.cli.open_files import files_for, raise_limit
from somnoscope.formats.night.folder import find_nights
from support.commands import refusal
from support.redis_servers import free_port
from support.services import Monitor, records_in, unique
from support.sleepers import simulated
from support.waiting import wait_for


def limited_to(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def test_without_a_hard_limit_the_most_that_is_granted_is_taken(monkeypatch):
    granted = []

    def as_on_macos(_, limits):
        if limits[0] > 10_240:
            raise ValueError("current limit exceeds maximum limit")
        granted.append(limits[0])

    monkeypatch.setattr(resource, "getrlimit", lambda _: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", as_on_macos)
    raise_limit()
    assert granted == [10_240]


@pytest.mark.parametrize("command", ["monitor", "stream", "process"])
def test_beds_that_cannot_fit_are_refused_before_anything_starts(tmp_path, command):
    arguments = {
        "monitor": [*[simulated()] * 6, "--out", tmp_path, "--port", free_port()],
        "stream": [simulated()] * 6,
        "process": [*(f"--bed={number}" for number in range(6)), "--out", tmp_path, "--redis", f"unix://{tmp_path}/s"],
    }
    line = refusal(command, *arguments[command], preexec_fn=limited_to(128, 256))
    assert "only 3 of 6 beds" in line and f"to {files_for([4] * 6)}" in line
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_24_beds_run_at_a_soft_limit_of_1024_within_the_files_that_are_asked_for(tmp_path):
    beds = [f"--bed={unique('bed')}" for _ in range(24)]
    limit = limited_to(1024, files_for([4] * 24))
    with Monitor(*[simulated(rate_hz=128)] * 24, *beds, "--speed", 5, out=tmp_path, preexec_fn=limit) as monitor:
        wait_for(lambda: sum(bool(records_in(night, "epoch")) for night in find_nights(tmp_path)) == 24, timeout_s=200)
        assert monitor.child("process").num_fds() > 1024
        assert "Traceback" not in monitor.output and "open files" not in monitor.output
