"""Synthetic signals, cut into blocks and run through the analyses."""

from dataclasses import dataclass, field

import numpy as np

from somnoscope.core.channels import Role
from somnoscope.core.chunks import sample_at
from somnoscope.processor.analyses.catalogue import BUILT_IN
from somnoscope.processor.analyses.signal_health import SignalHealth
from somnoscope.processor.analyses.suite import Suite
from somnoscope.processor.settings import config_of
from somnoscope.processor.signal.block import STANDARD_EEG, Block, Lead, Trace


@dataclass
class Signal:
    """An EEG must be at 100 Hz: it stands for its own conditioned form."""

    role: Role
    rate_hz: float
    samples: np.ndarray
    calibrated: bool = True
    microvolts_per_unit: float | None = None
    sensor: str = "unknown"

    @property
    def times_s(self):
        return np.arange(len(self.samples)) / self.rate_hz

    def during(self, onset_s, duration_s):
        return slice(sample_at(onset_s, self.rate_hz), sample_at(onset_s + duration_s, self.rate_hz))

    def set(self, onset_s, duration_s, value):
        self.samples[self.during(onset_s, duration_s)] = value
        return self

    def add_tone(self, onset_s, duration_s, frequency_hz, amplitude):
        """Whole-sine phase, falling first."""
        span = self.during(onset_s, duration_s)
        self.samples[span] -= amplitude * np.sin(2 * np.pi * frequency_hz * (self.times_s[span] - onset_s))
        return self


def constant(role, value, seconds, *, rate_hz=1.0):
    return Signal(role, rate_hz, np.full(sample_at(seconds, rate_hz), float(value)))


def breathing(*stretches, role=Role.AIRFLOW, rate_hz=32.0, period_s=4.0):
    """Each stretch is (seconds, amplitude), and begins at the top of a breath."""
    signal, onset_s = constant(role, 0, sum(seconds for seconds, _ in stretches), rate_hz=rate_hz), 0
    for seconds, amplitude in stretches:
        times_s = signal.times_s[signal.during(onset_s, seconds)]
        signal.set(onset_s, seconds, amplitude * np.cos(2 * np.pi * (times_s - onset_s) / period_s))
        onset_s += seconds
    return signal


def spo2(seconds, *troughs, rate_hz=1.0):
    """96 %, with a V of 20 s for each (nadir_s, fall)."""
    signal = constant(Role.SPO2, 96, seconds, rate_hz=rate_hz)
    for nadir_s, fall in troughs:
        signal.samples -= np.interp(signal.times_s - nadir_s, [-10, 0, 4, 14], [0, fall, fall, 0])
    return signal


def emg(role, seconds, *bursts, rest_uv=1.0, rate_hz=200.0):
    """A 31 Hz tone whose rectified mean is `rest_uv`. A burst is (onset_s, duration_s, microvolts above that)."""
    signal = constant(role, rest_uv, seconds, rate_hz=rate_hz)
    for onset_s, duration_s, microvolts in bursts:
        signal.set(onset_s, duration_s, rest_uv + microvolts)
    signal.samples *= np.pi / 2 * np.sin(2 * np.pi * 31 * signal.times_s)
    return signal


def eeg(seconds, *, noise_uv=0.0):
    """A steady tone in each band, so that the background is known exactly: 10 µV of delta, 2 µV of the others."""
    signal = constant(Role.EEG, 0, seconds, rate_hz=100.0)
    for frequency_hz, amplitude in ((3, 10), (6, 2), (9.5, 2), (13.5, 2), (22, 2)):
        signal.add_tone(0, seconds, frequency_hz, amplitude)
    signal.samples += np.random.default_rng(0).normal(0, noise_uv, len(signal.samples))
    return signal


def scale_tone(signal, onset_s, duration_s, frequency_hz, ratio):
    """Brings one of the background's tones to `ratio` times its amplitude. The onset must be at a whole cycle."""
    return signal.add_tone(onset_s, duration_s, frequency_hz, (ratio - 1) * (10 if frequency_hz == 3 else 2))


def leads_of(signals):
    return [
        Lead(f"{signal.role}{at}", signal.role, signal.rate_hz, at, None, signal.microvolts_per_unit, signal.sensor)
        for at, signal in enumerate(signals)
    ]


def blocks_of(signals, n_frames=1):
    """A last frame that is short comes in a block of its own."""
    end_s = min(len(signal.samples) / signal.rate_hz for signal in signals)
    edges_s = [10.0 * at for at in range(int(end_s // 10) + 1)]
    spans = [edges_s[first : first + n_frames + 1] for first in range(0, len(edges_s) - 1, n_frames)]
    spans += [[edges_s[-1], end_s]] if end_s > edges_s[-1] else []
    leads = leads_of(signals)
    return [Block(span, tuple(_trace(*pair, span) for pair in zip(leads, signals, strict=True))) for span in spans]


def _trace(lead, signal, edges_s):
    edges = np.array([sample_at(time_s, signal.rate_hz) for time_s in edges_s])
    samples = signal.samples[edges[0] : edges[-1]].astype(np.float32)
    frames = np.split(samples, edges[1:-1] - edges[0])
    quality = ["good" if np.isfinite(frame).sum() >= 0.75 * len(frame) else "missing" for frame in frames]
    conditioned = {STANDARD_EEG: np.nan_to_num(samples)} if signal.role is Role.EEG else {}
    calibrated = np.full(len(frames), signal.calibrated)
    return Trace(lead, int(edges[0]), samples, edges - edges[0], quality, calibrated, conditioned)


def suite_for(signals, **config):
    analyses = [kind(config_of(config).of(kind)) for kind in BUILT_IN if kind is not SignalHealth]
    return Suite(analyses, leads_of(signals), start_s=0, epoch_s=30)


def findings_in(suite, block, stages):
    return suite.process(block, stages, [min(int(end_s // 30), len(stages)) for end_s in block.edges_s[1:]])


@dataclass
class Detected:
    records: list = field(default_factory=list)
    measures: list = field(default_factory=list)

    def confirmed(self, name):
        return self.having(name, "confirmed")

    def having(self, name, status):
        return [record for record in self.records if record.event == name and record.status == status]

    def total(self, measure):
        return sum(measures.get(measure, 0) for measures in self.measures)


def detect(*signals, stages="N2", **config):
    """`stages` is one stage for the whole night, or a list. Also checks the life cycle of every event."""
    blocks = blocks_of(signals, 7)
    detected = Detected()
    stages = [stages] * int(blocks[-1].end_s // 30) if isinstance(stages, str) else stages
    suite = suite_for(signals, **config)
    for found in (found for block in blocks for found in findings_in(suite, block, stages)):
        assert np.isfinite(list(found.measures.values())).all()
        detected.records += found.events
        detected.measures.append(found.measures)
    detected.records += suite.finish(blocks[-1].end_s, stages).events
    assert_life_cycles(detected.records)
    return detected


def assert_life_cycles(events):
    """Provisional first, perhaps several times, and then settled exactly once."""
    statuses = {}
    for event in events:
        assert event.onset_s >= 0 and event.duration_s > 0, event
        statuses.setdefault(event.id, []).append(event.status)
    for name, (*earlier, last) in statuses.items():
        assert set(earlier) == {"provisional"} and last != "provisional", (name, earlier, last)
