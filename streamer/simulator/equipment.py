"""What the equipment adds: mains hum, noise, drift, electrode pops, movement artefacts and a slipping oximeter."""

from collections.abc import Iterator

import numpy as np

from .canvas import Stroke
from .episodes import Burst, Episodes
from .montage import CENTRAL, CHIN, ECG, FRONTAL, LEFT_EYE, LEFT_LEG, POSITION, RIGHT_EYE, RIGHT_LEG
from .timeline import Timeline
from .waveforms import Values, bump, occurrences, plateau, seconds, shaped_noise, upsampled, wander

_HEAD = (CENTRAL, FRONTAL, LEFT_EYE, RIGHT_EYE)
_NOISE_UV = {**dict.fromkeys(_HEAD, 0.6), CHIN: 0.3, LEFT_LEG: 1.1, RIGHT_LEG: 1.1, ECG: 6.0}


def electrode(timeline: Timeline, label: str) -> Iterator[Stroke]:
    """The noise, drift and hum of one channel; nothing for a sensor that is no electrode."""
    if label not in _NOISE_UV:
        return
    rng, rate_hz, mains_hz = timeline.rng(label), timeline.rate_hz, timeline.settings.mains_hz
    drift_uv = (40 if label == ECG else 5 if label in _HEAD else 1) * wander(rng, timeline.n_seconds, over_s=7)
    hum_uv = rng.uniform(1.5, 4) * np.exp(0.3 * wander(rng, timeline.n_seconds, over_s=900))
    passes_anti_alias_filter = mains_hz < rate_hz / 2
    hum = np.sin(2 * np.pi * (mains_hz * seconds(1, rate_hz) + rng.random())) * passes_anti_alias_filter
    for page in timeline.pages():
        samples = upsampled(drift_uv, page, rate_hz) + np.outer(hum_uv[page.start : page.stop], hum).ravel()
        samples += _NOISE_UV[label] * rng.standard_normal(len(samples), dtype=np.float32)
        yield Stroke(page.start, samples, {label: 1.0})


def pops(timeline: Timeline) -> Iterator[Stroke]:
    rng = timeline.rng("pops")
    shape = np.exp(-seconds(2, timeline.rate_hz) / 0.3)
    for onset_s in occurrences(rng, np.full(timeline.n_seconds, 2 / 3600)):
        yield Stroke(onset_s, shape * rng.uniform(-150, 150), {str(rng.choice(_HEAD)): 1.0})


def cable_sway(timeline: Timeline, episodes: Episodes) -> Iterator[Stroke]:
    rng = timeline.rng("cables")
    for turn in episodes.turns:
        envelope = plateau(turn.duration_s, timeline.rate_hz, edge_s=1)
        for label in (*_HEAD, ECG):
            sway = shaped_noise(rng, len(envelope), timeline.rate_hz, lambda hz: bump(hz, 0.8, 1))
            yield Stroke(turn.onset_s, sway * envelope * (150 if label == ECG else 50), {label: 1.0})


def position(timeline: Timeline, episodes: Episodes) -> Iterator[Stroke]:
    for page in timeline.pages():
        yield Stroke(page.start, episodes.position[page.start : page.stop], {POSITION: 1.0})


def draw_probe_on(timeline: Timeline, episodes: Episodes) -> Values:
    """For each second, 0 when the oximeter has lost the pulse and reads 0, as it does at some turns."""
    rng = timeline.rng("probe")
    lost = [Burst(turn.onset_s, rng.uniform(5, 20)) for turn in episodes.turns if rng.random() < 0.3]
    return 1.0 - timeline.during(lost)
