"""The streamer, seen by a consumer that knows nothing of Somnoscope."""

import json
import os
import shutil

import numpy as np
import pylsl
import pytest

from somnoscope import Recording
from somnoscope.streamer.replay import Replay, ReplaySettings
from somnoscope.transport.lsl import LOOPBACK_CONFIG
from support.commands import refusal, somnoscope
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


class Tampered:
    """A replay on a clock of the test's own, whose file can be taken away."""

    def __init__(self, folder):
        self.path, self.away, bed = folder / "night.edf", folder / "away.edf", unique("bed")
        shutil.copy(simulated(0.25), self.path)
        self.recording, self.now = Recording(self.path), 1000.0
        settings = ReplaySettings(speed=10, wait_for_consumer=False)
        self.replay = Replay(self.recording, bed=bed, replay_id=bed, settings=settings, buffer_s=1000, now=self.now)
        self.inlet = open_inlet(f"{bed}/1Hz")

    def play(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.replay.tick(self.now)


def test_a_file_that_is_away_for_a_while_is_replayed_whole(tmp_path):
    bed = Tampered(tmp_path)
    bed.play(10)
    bed.path.rename(bed.away)
    bed.play(20)
    bed.away.rename(bed.path)
    bed.play(70)
    assert bed.replay.has_ended
    np.testing.assert_array_equal(pull(bed.inlet, 900)[0], bed.recording.read(0, 900)[2].samples)


def test_a_file_that_stays_unreadable_ends_its_replay_and_is_not_named(tmp_path, caplog):
    bed = Tampered(tmp_path)
    bed.play(10)
    os.truncate(bed.path, 5000)
    bed.play(25)
    assert not bed.replay.has_ended
    bed.play(10)
    assert bed.replay.has_ended
    assert "can no longer be read" in caplog.text and "night.edf" not in caplog.text


def test_a_replay_that_no_one_could_find_is_refused(tmp_path, monkeypatch):
    config = tmp_path / "few-ports.cfg"
    config.write_text(LOOPBACK_CONFIG.read_text().replace("PortRange = 1600", "BasePort = 18400\nPortRange = 2"))
    monkeypatch.setenv("LSLAPICFG", str(config))
    assert "LSL's 2 ports are taken" in refusal("stream", simulated(0.25))
