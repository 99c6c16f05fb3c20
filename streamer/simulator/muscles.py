"""The EMG of chin and legs. Amplitudes are root mean square, in µV."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator

from .episodes import Burst, Episodes
from .mixing import Waveform
from .montage import CENTRAL, CHIN, FRONTAL, LEFT_EYE, LEFT_LEG, RIGHT_EYE, RIGHT_LEG
from .plan import NightPlan, Timed
from .waveforms import Values, occurrences, plateau, shaped_noise, smoothed, upsampled, wander

_JAW = {CHIN: 1.0, CENTRAL: 0.1, FRONTAL: 0.12, LEFT_EYE: 0.15, RIGHT_EYE: 0.15}
_OTHER_LEG = {LEFT_LEG: RIGHT_LEG, RIGHT_LEG: LEFT_LEG}


def chin_tone(plan: NightPlan) -> Iterator[Waveform]:
    rng = plan.rng("chin tone")
    in_rem_uv = 1.3 if plan.condition.rem_muscle_bursts_per_min else 0.7
    tone_uv = smoothed(plan.by_stage(w=10, n1=5, n2=3.2, n3=2.8, rem=in_rem_uv), 7) * plan.sleeper.muscle_gain
    tone_uv *= np.exp(plan.by_stage(w=0.3, n1=0.15) * wander(rng, plan.n_seconds, over_s=8))
    tone_uv *= np.exp(0.15 * wander(rng, plan.n_seconds, over_s=300))
    for segment in plan.segments():
        envelope = upsampled(tone_uv, segment, plan.rate_hz)
        yield Waveform(segment.start, envelope * _activity(rng, len(envelope), plan.rate_hz), _JAW)


def chin_bursts(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    """Arousals, the brief twitches of normal REM sleep, and the long bursts of REM sleep without atonia."""
    rng = plan.rng("chin bursts")
    twitches = occurrences(rng, plan.by_stage(w=2 / 60, rem=1.2 / 60))
    without_atonia = occurrences(rng, plan.by_stage(rem=plan.condition.rem_muscle_bursts_per_min / 60))
    bursts = [
        *(Burst(onset_s, rng.uniform(0.1, 0.4)) for onset_s in twitches),
        *(Burst(onset_s, rng.uniform(1, 7)) for onset_s in without_atonia),
        *(Burst(arousal.onset_s, arousal.duration_s * 0.6, arousal.kind) for arousal in episodes.arousals),
    ]
    for burst in sorted(bursts):
        strength_uv = rng.uniform(7, 16) * (3 if burst.kind == "paroxysmal" else 1)
        yield _contraction(rng, plan, burst, strength_uv, _JAW)


def leg_movements(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    rng = plan.rng("leg movements")
    for movement in episodes.leg_movements:
        yield _contraction(rng, plan, movement, rng.uniform(25, 70), {movement.channel: 1.0})
        if rng.random() < 0.4:
            follower = Burst(movement.onset_s + rng.uniform(0, 0.3), movement.duration_s - 0.3)
            yield _contraction(rng, plan, follower, rng.uniform(20, 50), {_OTHER_LEG[movement.channel]: 1.0})


def leg_near_misses(plan: NightPlan) -> Iterator[Waveform]:
    """Twitches that are too short, and contractions that are too weak."""
    rng = plan.rng("leg near misses")
    for onset_s in occurrences(rng, plan.by_stage(w=10, n1=10, n2=8, n3=4, rem=20) / 3600):
        duration_s, strength_uv = (rng.uniform(0.1, 0.25), 25) if rng.random() < 0.5 else (rng.uniform(1, 3), 3.5)
        leg = LEFT_LEG if rng.random() < 0.5 else RIGHT_LEG
        yield _contraction(rng, plan, Burst(onset_s, duration_s), strength_uv, {leg: 1.0})


def turns(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    """Turning over tenses every muscle. In the legs it lasts too long to be a leg movement."""
    rng = plan.rng("turns")
    for turn in episodes.turns:
        yield _contraction(rng, plan, turn, 45, {**_JAW, CENTRAL: 0.35, FRONTAL: 0.4})
        for leg in _OTHER_LEG:
            yield _contraction(rng, plan, Burst(turn.onset_s, turn.duration_s + 8), 40, {leg: 1.0})


def _contraction(
    rng: Generator, plan: NightPlan, span: Timed, strength_uv: float, gains: Mapping[str, float]
) -> Waveform:
    envelope = plateau(span.duration_s, plan.rate_hz, edge_s=min(0.1, span.duration_s / 3))
    effort = np.interp(np.linspace(0, 5, len(envelope)), np.arange(6), rng.uniform(0.6, 1.3, 6))
    samples = _activity(rng, len(envelope), plan.rate_hz) * envelope * effort
    return Waveform(span.onset_s, samples * strength_uv * plan.sleeper.muscle_gain, gains)


def _activity(rng: Generator, n_samples: int, rate_hz: int) -> Values:
    return shaped_noise(rng, n_samples, rate_hz, lambda hz: hz**2 / (hz**2 + 25**2) / (1 + (hz / 110) ** 4))
