"""A user's mistake ends with one line that names the cause and the remedy."""

import socket

import numpy as np
import pytest

from support.commands import refusal
from support.edf_files import Signal, write_edf
from support.redis_servers import free_port
from support.sleepers import simulated


@pytest.fixture(params=["monitor", "score"])
def refused(request, tmp_path):
    flags = ["--no-browser", "--port", free_port()] if request.param == "monitor" else []
    return lambda *arguments: refusal(request.param, *arguments, "--out", tmp_path / "out", *flags)


def test_a_missing_file(refused, tmp_path):
    assert "absent.edf is missing" in refused(tmp_path / "absent.edf")


def test_a_file_that_is_not_edf(refused, tmp_path):
    (tmp_path / "letter.edf").write_text("Dear colleague, " * 99)
    assert "not an EDF" in refused(tmp_path / "letter.edf")


def test_no_eeg_channel(refused, tmp_path):
    path = write_edf(tmp_path / "heart.edf", [Signal(label, np.arange(1000.0), 100) for label in ("ECG", "X1")])
    line = refused(path)
    assert "no EEG" in line and "'ECG', 'X1'" in line and "--eeg" in line
    assert not (tmp_path / "out").exists()


def test_a_taken_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in refusal("monitor", simulated(), "--port", port, "--out", tmp_path)


@pytest.mark.parametrize("command", ["monitor", "stream", "process", "dashboard"])
def test_an_unreachable_redis(command, tmp_path):
    arguments = [simulated()] * (command in ("monitor", "stream")) + ["--port", free_port()] * (
        command in ("monitor", "dashboard")
    )
    assert "cannot use Redis" in refusal(
        command, *arguments, "--redis", f"redis://127.0.0.1:{free_port()}", cwd=tmp_path
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--speed", "nan"], "1 to 600"),
        (["--start", 9999], "outside"),
        (["--bed", "a", "--bed", "b"], "2 --bed names for 1"),
        (["--bed", "a\nb"], "no bed name"),
        (["--unit", "ohm"], "no voltage"),
        (["--sped", 2], "No such option"),
        (["--model", "absent"], "not a model"),
    ],
)
def test_a_wrong_flag(flags, cause, tmp_path):
    assert cause in refusal("monitor", simulated(), *flags, "--no-browser", "--port", free_port(), "--out", tmp_path)


def test_more_beds_than_the_limit():
    assert "limit of 256" in refusal("stream", *[simulated()] * 257)
