"""Real service processes, and what a test can see of them from outside."""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
import uuid

import psutil
import redis

from somnoscope.formats.night.folder import NightFolder, find_nights
from somnoscope.transport.bus.keys import BedKeys
from somnoscope.transport.bus.messages import Status

from .commands import SOMNOSCOPE
from .redis_servers import free_port
from .waiting import wait_for


def unique(name):
    """LSL is shared by every test that runs on the machine."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


class Service:
    def __init__(self, *arguments, prefix=(), program=SOMNOSCOPE, **options):
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        command = [*prefix, *program, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=self._output, stderr=subprocess.STDOUT, **options)
        self._family = {psutil.Process(self.process.pid)}

    @property
    def output(self):
        return os.pread(self._output.fileno(), 2**22, 0).decode()

    def wait_for_output(self, text, count=1):
        def is_there():
            has_exited = self.process.poll() is not None
            assert self.output.count(text) >= count or not has_exited, self.output
            return self.output.count(text) >= count

        wait_for(is_there, what=repr(text))

    def family(self):
        """The process and all that it has been seen to start."""
        with contextlib.suppress(psutil.Error):
            self._family |= set(psutil.Process(self.process.pid).children(recursive=True))
        return self._family

    def survivors(self):
        alive = []
        for each in self.family():
            with contextlib.suppress(psutil.Error):
                alive += [each] if each.is_running() and each.status() != psutil.STATUS_ZOMBIE else []
        return alive

    def child(self, word):
        (found,) = (each for each in self.survivors() if word in " ".join(each.cmdline()[:5]).split("exports")[0])
        return found

    def finish(self, timeout_s=300):
        assert self.process.wait(timeout_s) == 0, self.output
        assert "Traceback" not in self.output, self.output

    def interrupt(self):
        self.family()
        self.process.send_signal(signal.SIGINT)
        self.finish()

    def kill_everything(self):
        survivors = self.survivors()
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for each in survivors:
                with contextlib.suppress(psutil.Error):
                    each.send_signal(number)
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, error, *_):
        self.kill_everything()
        if error:
            print(self.output)
        self._output.close()


class Monitor(Service):
    def __init__(self, *arguments, out, **options):
        self.out, self.port = out, free_port()
        super().__init__("monitor", *arguments, "--out", out, "--no-browser", "--port", self.port, **options)

    @property
    def redis_url(self):
        return self.child("process").environ()["SOMNOSCOPE_REDIS"]


def the_night(out):
    (night,) = wait_for(lambda: find_nights(out), what="a night's folder")
    return night


def records_in(night, kind=None, **fields):
    records = (json.loads(line) for line in NightFolder(night).lines())
    return [each for each in records if kind in (None, each["kind"]) and all(each[k] == v for k, v in fields.items())]


def wait_for_epochs(out, count):
    night = the_night(out)
    wait_for(lambda: len(records_in(night, "epoch")) >= count, what=f"{count} epochs")
    return night


def status_of(url, bed="bed-1"):
    with contextlib.suppress(redis.ConnectionError), redis.Redis.from_url(url) as client:
        for _, fields in client.xrange(BedKeys.of(bed).status):
            return Status.model_validate_json(fields[b"json"])
    return None


def wait_for_status(url, condition, bed="bed-1"):
    return wait_for(lambda: (status := status_of(url, bed)) and condition(status) and status, what=f"a status of {bed}")


def lines_on_bus(client, bed="bed-1"):
    entries = client.xrange(BedKeys.of(bed).records)
    return [line for _, fields in entries for line in fields[b"lines"].decode().split("\n")]
