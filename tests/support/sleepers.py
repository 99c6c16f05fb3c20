"""Simulated signals for tests of the engine and the services, made once for each test process."""

import atexit
import csv
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from somnoscope import Channel, Chunk, Engine, Epoch, Recording, load_model
from somnoscope.core.channels import Role
from somnoscope.streamer.simulator.night import NightSettings, write_night


@cache
def simulated(hours=0.25, *, montage="full", disorder=None, seed=1, rate_hz=256):
    folder = Path(tempfile.mkdtemp(prefix="simulated-"))
    atexit.register(shutil.rmtree, folder)
    settings = NightSettings(seed=seed, hours=hours, montage=montage, disorder=disorder, rate_hz=rate_hz)
    write_night(folder / "night.edf", settings)
    return folder / "night.edf"


@cache
def _sleep(rate_hz):
    recording = Recording(simulated(0.6, rate_hz=rate_hz))
    labels = [channel.label for channel in recording.channels if channel.stream == 0]
    return dict(zip(labels, recording.read(0, recording.duration_s)[0].samples, strict=True))


def eeg(label="EEG C4-M1", *, rate_hz=128):
    """36 minutes in µV, from wake into deep sleep."""
    return _sleep(rate_hz)[label].copy()


@cache
def stager():
    return load_model("stager", device="cpu")


def score(rows, *, rate_hz=128, unit="uV", roles=(Role.EEG,), **options):
    """Every result for these signals."""
    channels = [Channel(f"{role} {at}", rate_hz, unit, role) for at, role in enumerate(roles)]
    engine = Engine(channels, models=[stager()], **options)
    return engine.process([Chunk(0, 0, np.atleast_2d(rows).astype(np.float32))]) + engine.finish()


def of_kind(results, kind, **fields):
    return [
        each for each in results if isinstance(each, kind) and all(getattr(each, k) == v for k, v in fields.items())
    ]


def stages(results):
    return [epoch.stage for epoch in of_kind(results, Epoch)]


def agreement(one, other):
    assert len(one) == len(other) > 0
    return np.mean(np.array(one) == np.array(other))


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def hypnogram_in(night):
    return [row["stage"] for row in table(night / "hypnogram.csv")]
