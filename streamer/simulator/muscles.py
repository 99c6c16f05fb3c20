"""The EMG of chin and legs. Amplitudes are root mean square, in µV."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator

from .canvas import Stroke
from .episodes import Burst, Episodes
from .montage import CENTRAL, CHIN, FRONTAL, LEFT_EYE, LEFT_LEG, RIGHT_EYE, RIGHT_LEG
from .timeline import Timed, Timeline
from .waveforms import Values, occurrences, plateau, shaped_noise, smoothed, upsampled, wander

_JAW = {CHIN: 1.0, CENTRAL: 0.1, FRONTAL: 0.12, LEFT_EYE: 0.15, RIGHT_EYE: 0.15}
_OTHER_LEG = {LEFT_LEG: RIGHT_LEG, RIGHT_LEG: LEFT_LEG}


def chin_tone(timeline: Timeline) -> Iterator[Stroke]:
    rng = timeline.rng("chin tone")
    in_rem_uv = 1.3 if timeline.condition.rem_muscle_bursts_per_min else 0.7
    tone_uv = smoothed(timeline.by_stage(w=10, n1=5, n2=3.2, n3=2.8, rem=in_rem_uv), 7) * timeline.sleeper.muscle_gain
    tone_uv *= np.exp(timeline.by_stage(w=0.3, n1=0.15) * wander(rng, timeline.n_seconds, over_s=8))
    tone_uv *= np.exp(0.15 * wander(rng, timeline.n_seconds, over_s=300))
    for page in timeline.pages():
        envelope = upsampled(tone_uv, page, timeline.rate_hz)
        yield Stroke(page.start, envelope * _activity(rng, len(envelope), timeline.rate_hz), _JAW)


def chin_bursts(timeline: Timeline, episodes: Episodes) -> Iterator[Stroke]:
    """Arousals, the brief twitches of normal REM sleep, and the long bursts of REM sleep without atonia."""
    rng = timeline.rng("chin bursts")
    twitches = occurrences(rng, timeline.by_stage(w=2 / 60, rem=1.2 / 60))
    without_atonia = occurrences(rng, timeline.by_stage(rem=timeline.condition.rem_muscle_bursts_per_min / 60))
    bursts = [
        *(Burst(onset_s, rng.uniform(0.1, 0.4)) for onset_s in twitches),
        *(Burst(onset_s, rng.uniform(1, 7)) for onset_s in without_atonia),
        *(Burst(arousal.onset_s, arousal.duration_s * 0.6, arousal.kind) for arousal in episodes.arousals),
    ]
    for burst in sorted(bursts):
        strength_uv = rng.uniform(7, 16) * (3 if burst.kind == "paroxysmal" else 1)
        yield _contraction(rng, timeline, burst, strength_uv, _JAW)


def leg_movements(timeline: Timeline, episodes: Episodes) -> Iterator[Stroke]:
    rng = timeline.rng("leg movements")
    for movement in episodes.leg_movements:
        yield _contraction(rng, timeline, movement, rng.uniform(25, 70), {movement.channel: 1.0})
        if rng.random() < 0.4:
            follower = Burst(movement.onset_s + rng.uniform(0, 0.3), movement.duration_s - 0.3)
            yield _contraction(rng, timeline, follower, rng.uniform(20, 50), {_OTHER_LEG[movement.channel]: 1.0})


def leg_near_misses(timeline: Timeline) -> Iterator[Stroke]:
    """Twitches that are too short, and contractions that are too weak."""
    rng = timeline.rng("leg near misses")
    for onset_s in occurrences(rng, timeline.by_stage(w=10, n1=10, n2=8, n3=4, rem=20) / 3600):
        duration_s, strength_uv = (rng.uniform(0.1, 0.25), 25) if rng.random() < 0.5 else (rng.uniform(1, 3), 3.5)
        leg = LEFT_LEG if rng.random() < 0.5 else RIGHT_LEG
        yield _contraction(rng, timeline, Burst(onset_s, duration_s), strength_uv, {leg: 1.0})


def turns(timeline: Timeline, episodes: Episodes) -> Iterator[Stroke]:
    """Turning over tenses every muscle. In the legs it lasts too long to be a leg movement."""
    rng = timeline.rng("turns")
    for turn in episodes.turns:
        yield _contraction(rng, timeline, turn, 45, {**_JAW, CENTRAL: 0.35, FRONTAL: 0.4})
        for leg in _OTHER_LEG:
            yield _contraction(rng, timeline, Burst(turn.onset_s, turn.duration_s + 8), 40, {leg: 1.0})


def _contraction(
    rng: Generator, timeline: Timeline, span: Timed, strength_uv: float, gains: Mapping[str, float]
) -> Stroke:
    envelope = plateau(span.duration_s, timeline.rate_hz, edge_s=min(0.1, span.duration_s / 3))
    effort = np.interp(np.linspace(0, 5, len(envelope)), np.arange(6), rng.uniform(0.6, 1.3, 6))
    samples = _activity(rng, len(envelope), timeline.rate_hz) * envelope * effort
    return Stroke(span.onset_s, samples * strength_uv * timeline.sleeper.muscle_gain, gains)


def _activity(rng: Generator, n_samples: int, rate_hz: int) -> Values:
    return shaped_noise(rng, n_samples, rate_hz, lambda hz: hz**2 / (hz**2 + 25**2) / (1 + (hz / 110) ** 4))
