"""A real dashboard process, and beds that are staged for it through the processor's own writer and publisher."""

import base64
import contextlib
import http.client
import json
import socket
import subprocess
import sys
import threading
from datetime import datetime
from uuid import uuid4

import numpy as np
from websockets.sync.client import connect as connect_websocket

from somnoscope.core.beds import bed_slug
from somnoscope.core.channels import Channel, Role, by_stream
from somnoscope.core.chunks import Chunk
from somnoscope.core.records import SPECTRUM_BINS, Epoch, Estimate, NightEnded, NightStarted, Window
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.formats.night.writer import NightWriter
from somnoscope.transport.bus.commands import CommandReader
from somnoscope.transport.bus.connection import BUS_ERRORS, connect
from somnoscope.transport.bus.messages import EditCommand, Status
from somnoscope.transport.bus.publisher import Publisher

from .commands import SOMNOSCOPE
from .redis_servers import free_port
from .waiting import wait_for

CHANNELS = [
    Channel("Flow", 128, "", Role.AIRFLOW),
    Channel("C4-M1", 128, "uV", Role.EEG),
    Channel("E1-M2", 128, "uV", Role.EOG),
    Channel("SpO2", 1, "%", Role.SPO2, stream=1),
]


class Dashboard:
    """`somnoscope dashboard`, which a test can kill and start again on the same port."""

    def __init__(self, redis_url, nights, *flags, **popen):
        self.port, self._popen = free_port(), popen
        self.command = [*SOMNOSCOPE, "dashboard", "--redis", redis_url, "--out", nights, f"--port={self.port}", *flags]

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.PIPE, text=True, **self._popen)
        self.url = self.process.stdout.readline().split()[-1]

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def get(self, path, **headers):
        """The response, with its body as `.data`."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", path, headers=headers)
            with connection.getresponse() as response:
                response.data = response.read()
        return response

    def websocket(self, query="", **options):
        return connect_websocket(f"ws://127.0.0.1:{self.port}/ws{query}", proxy=None, max_size=None, **options)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.kill()


@contextlib.contextmanager
def monitoring(*arguments):
    """A real `somnoscope monitor`. Gives the page's address once it answers."""
    port = free_port()
    command = [*SOMNOSCOPE, "monitor", *map(str, arguments), "--no-browser", f"--port={port}"]
    with subprocess.Popen(command, stdout=sys.stderr) as process:

        def answers():
            assert process.poll() is None, "monitor has stopped"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_for(answers)
            yield f"http://127.0.0.1:{port}/"
        finally:
            process.terminate()


def frames(websocket, kind):
    """The envelope and records of each text frame of one kind."""
    while True:
        if isinstance(message := websocket.recv(timeout=60), str):
            envelope, *records = map(json.loads, message.split("\n"))
            if envelope["kind"] == kind:
                yield envelope, records


def default_wave(channel, time_s):
    if channel.role is Role.SPO2:
        return np.full_like(time_s, 96)
    return 30 * np.sin(2 * np.pi * (0.25 if channel.role is Role.AIRFLOW else 5) * time_s)


class StagedBed:
    def __init__(self, ward, name, *, wave=default_wave, **header):
        self._ward, self._wave = ward, wave
        self._publisher = Publisher(ward.client, name)
        self.is_silent = False
        self.begin_night(name, **header)

    def begin_night(self, name, **header):
        defaults = {
            "started_at": datetime.fromisoformat("2026-03-28T23:50:00+01:00"),
            "channels": CHANNELS,
            "stages": list(HUMAN_STAGES),
            "epoch_s": 30,
            "stager": "stager",
        }
        with self._ward.lock:
            self.header = NightStarted(bed=name, **defaults | header)
            self.writer = NightWriter.create(self._ward.nights / bed_slug(name) / "night", self.header)
            self._ward.cleanup.callback(self.writer.close)
            night = self.writer.path.relative_to(self._ward.nights).as_posix()
            self.status, self.summary = Status(bed=name, state="live", feed=uuid4().hex, night=night), None
            self.beat()

    def play(self, stages, **window):
        """Goes on for one epoch of each of these stages."""
        start_s, epoch_s = self.status.time_s, self.header.epoch_s
        end_s, records = start_s + len(stages) * epoch_s, []
        window = {
            "quality": {channel.label: "good" for channel in self.header.channels},
            "spectrum": base64.b64encode(bytes(range(180, 180 - 2 * SPECTRUM_BINS, -2))).decode(),
            "measures": {"spo2": 96, "depth": 0.4, "airflow_s": 10},
        } | window
        records += [Window(onset_s=onset_s, **window) for onset_s in np.arange(start_s, end_s, 10)]
        for at, stage in enumerate(stages):
            others = 0.2 / (len(self.header.stages) - 1)
            shares = {each: 0.8 if each == stage else others for each in self.header.stages if stage != "?"}
            records.append(Epoch(onset_s=start_s + at * epoch_s, stage=stage, probabilities=shares))
            records.append(Estimate(time_s=start_s + (at + 1) * epoch_s, stage=stage, probabilities=shares))
        with self._ward.lock:
            self.writer.record_signal(self._signal(start_s, end_s))
            self.writer.append(records)
            self.status = self.status.model_copy(update={"time_s": end_s})
            self.beat(self._signal(max(start_s, end_s - 30), end_s))
        return self

    def add(self, *records):
        with self._ward.lock:
            self.writer.append(records)
            self.beat()

    def report(self, **status):
        with self._ward.lock:
            self.status = self.status.model_copy(update=status)
            self.beat()

    def summarise(self, summary):
        with self._ward.lock:
            self.summary = summary
            self.writer.write_summary(summary)
            self.beat()

    def end(self):
        self.add(NightEnded(time_s=self.status.time_s))
        self.report(state="ended")
        self.is_silent = True

    def beat(self, chunks=()):
        if not self.is_silent:
            with contextlib.suppress(*BUS_ERRORS):
                self._publisher.publish(
                    self.status, lines_from=self.writer.lines_from, summary=self.summary, chunks=chunks
                )

    def _signal(self, start_s, end_s):
        chunks = []
        for stream, channels in enumerate(by_stream(self.header.channels)):
            numbers = np.arange(round(start_s * channels[0].rate_hz), round(end_s * channels[0].rate_hz))
            samples = [self._wave(channel, numbers / channel.rate_hz) for channel in channels]
            chunks.append(Chunk(stream, int(numbers[0]), np.array(samples, np.float32)))
        return chunks


class StagedWard:
    """Stands in for a processor: it keeps its beds' hearts beating, and logs the edits that are sent to it."""

    def __init__(self, redis_url, nights):
        self.client, self.nights = connect(redis_url, timeout_s=20), nights
        self.lock, self.cleanup = threading.RLock(), contextlib.ExitStack()
        self.beds, self.commands, self.answers_edits = [], [], True
        self._reader, self._stop = CommandReader(self.client), threading.Event()

    def bed(self, name="bed-1", **options):
        self.beds.append(StagedBed(self, name, **options))
        return self.beds[-1]

    def _run(self):
        while not self._stop.wait(0.2):
            with self.lock, contextlib.suppress(*BUS_ERRORS):
                for _, command in self._reader.read():
                    self.commands.append(command)
                    for bed in self.beds:
                        if (
                            isinstance(command, EditCommand)
                            and command.night == bed.status.night
                            and self.answers_edits
                        ):
                            bed.writer.append([command.edit])
                for bed in self.beds:
                    bed.beat()

    def __enter__(self):
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.cleanup.close()
        self.client.close()
