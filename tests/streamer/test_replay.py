"""The streamer, seen by a consumer that knows nothing of Somnoscope."""

import json

import numpy as np
import pylsl
import pytest

from somnoscope import Recording
from support.commands import somnoscope
from support.services import Service, unique
from support.sleepers import simulated
from support.waiting import wait_for


def open_inlet(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info, max_buflen=2000, recover=False)
    inlet.open_stream(30)
    return inlet


def pull(inlet, count):
    samples, stamps = [], []

    def has_all():
        while (pulled := inlet.pull_chunk(max_samples=8192))[1]:
            samples.extend(pulled[0])
            stamps.extend(pulled[1])
        return len(stamps) >= count

    wait_for(has_all)
    return np.array(samples, np.float32).T, np.array(stamps)


def test_every_sample_from_the_offset_arrives_at_600_times_real_time():
    path, bed = simulated(0.25), unique("bed")
    recording = Recording(path)
    with Service("stream", path, "--bed", bed, "--speed", 600, "--start", 65) as streamer:
        markers = open_inlet(f"{bed}/markers")
        listing = somnoscope("stream", "--list").stdout
        assert f"'{bed}/256Hz': type 'EEG', 8 channels, 256 Hz" in listing
        inlets = [open_inlet(f"{bed}/{rate_hz}Hz") for rate_hz in (256, 32, 1)]
        description = inlets[0].info()
        assert description.get_channel_labels()[0] == "EEG C4-M1"
        assert (description.get_channel_types()[0], description.get_channel_units()[0]) == ("EEG", "uV")
        assert description.desc().child("somnoscope").child_value("speed") == "600"
        for inlet, chunk in zip(inlets, recording.read(60, recording.duration_s), strict=True):
            samples, stamps = pull(inlet, chunk.samples.shape[1])
            np.testing.assert_array_equal(samples, chunk.samples)
            assert np.diff(stamps) == pytest.approx(1 / inlet.info().nominal_srate())
        announced = [json.loads(markers.pull_sample(30)[0][0])]
        while announced[-1]["state"] != "ended":
            announced.append(json.loads(markers.pull_sample(30)[0][0]))
        assert (announced[0]["position_s"], announced[-1]["position_s"]) == (60, 900)
        markers.close_stream()
        streamer.finish()
