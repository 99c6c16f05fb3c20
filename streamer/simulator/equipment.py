"""What the equipment adds: mains hum, noise, drift, electrode pops, movement artefacts, and sensors that come loose."""

from collections.abc import Iterator

import numpy as np

from .episodes import Burst, Episodes
from .mixing import Waveform
from .montage import CENTRAL, CHIN, ECG, FRONTAL, LEFT_EYE, LEFT_LEG, POSITION, RIGHT_EYE, RIGHT_LEG
from .plan import NightPlan
from .waveforms import Values, bump, occurrences, plateau, seconds, shaped_noise, upsampled, wander

_HEAD = (CENTRAL, FRONTAL, LEFT_EYE, RIGHT_EYE)
_NOISE_UV = {**dict.fromkeys(_HEAD, 0.6), CHIN: 0.3, LEFT_LEG: 1.1, RIGHT_LEG: 1.1, ECG: 6.0}


def electrode(plan: NightPlan, label: str) -> Iterator[Waveform]:
    """The noise, drift and hum of one channel; nothing for a sensor that is no electrode."""
    if label not in _NOISE_UV:
        return
    rng = plan.rng(label)
    rate_hz = plan.rate_hz
    mains_hz = plan.settings.mains_hz
    drift_uv = (40 if label == ECG else 5 if label in _HEAD else 1) * wander(rng, plan.n_seconds, over_s=7)
    hum_uv = rng.uniform(1.5, 4) * np.exp(0.3 * wander(rng, plan.n_seconds, over_s=900))
    passes_anti_alias_filter = mains_hz < rate_hz / 2
    hum = np.sin(2 * np.pi * (mains_hz * seconds(1, rate_hz) + rng.random())) * passes_anti_alias_filter
    for segment in plan.segments():
        samples = upsampled(drift_uv, segment, rate_hz) + np.outer(hum_uv[segment.start : segment.stop], hum).ravel()
        samples += _NOISE_UV[label] * rng.standard_normal(len(samples), dtype=np.float32)
        yield Waveform(segment.start, samples, {label: 1.0})


def pops(plan: NightPlan) -> Iterator[Waveform]:
    rng = plan.rng("pops")
    shape = np.exp(-seconds(2, plan.rate_hz) / 0.3)
    for onset_s in occurrences(rng, np.full(plan.n_seconds, 2 / 3600)):
        yield Waveform(onset_s, shape * rng.uniform(-150, 150), {str(rng.choice(_HEAD)): 1.0})


def cable_sway(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    rng = plan.rng("cables")
    for turn in episodes.turns:
        envelope = plateau(turn.duration_s, plan.rate_hz, edge_s=1)
        for label in (*_HEAD, ECG):
            sway = shaped_noise(rng, len(envelope), plan.rate_hz, lambda hz: bump(hz, 0.8, 1))
            yield Waveform(turn.onset_s, sway * envelope * (150 if label == ECG else 50), {label: 1.0})


def loose_electrode(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    """A poor contact wanders and picks up hum."""
    rng = plan.rng("loose electrode")
    is_loose = draw_loose(plan, episodes, FRONTAL)
    mains_hz = plan.settings.mains_hz
    for segment in plan.segments():
        if is_loose[segment.start : segment.stop].any():
            time_s = seconds(len(segment), plan.rate_hz)
            samples = 120 * shaped_noise(rng, len(time_s), plan.rate_hz, lambda hz: 1 / (0.5 + hz))
            samples += 200 * np.sin(2 * np.pi * mains_hz * time_s) * (mains_hz < plan.rate_hz / 2)
            yield Waveform(segment.start, samples * upsampled(is_loose, segment, plan.rate_hz), {FRONTAL: 1.0})


def draw_loose(plan: NightPlan, episodes: Episodes, label: str) -> Values:
    """For each second, 1 while a sensor is loose. After the first hour, a turn in bed can do that for some minutes."""
    rng = plan.rng(f"loose {label}")
    later = [turn for turn in episodes.turns if turn.onset_s > 3600]
    return 1.0 * plan.during([Burst(turn.onset_s, rng.uniform(180, 900)) for turn in later if rng.random() < 0.1])


def position(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    for segment in plan.segments():
        yield Waveform(segment.start, episodes.position[segment.start : segment.stop], {POSITION: 1.0})


def draw_probe_on(plan: NightPlan, episodes: Episodes) -> Values:
    """For each second, 0 when the oximeter has lost the pulse and reads 0, as it does at some turns."""
    rng = plan.rng("probe")
    lost = [Burst(turn.onset_s, rng.uniform(5, 20)) for turn in episodes.turns if rng.random() < 0.3]
    if plan.settings.probe_off:
        lost.append(Burst(*plan.settings.probe_off))
    return 1.0 - plan.during(lost)
