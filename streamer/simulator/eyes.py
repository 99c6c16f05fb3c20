"""Blinks, slow rolling eye movements, and the rapid ones of wake and REM sleep."""

from collections.abc import Iterator

import numpy as np

from .mixing import Waveform
from .montage import CENTRAL, FRONTAL, LEFT_EYE, RIGHT_EYE
from .plan import NightPlan
from .waveforms import Values, bump, occurrences, seconds, smoothed, wander

# One electrode is above its eye and the other below, so both kinds of movement are out of phase.
_SIDEWAYS = {LEFT_EYE: 1.0, RIGHT_EYE: -0.9, FRONTAL: -0.08, CENTRAL: -0.03}
_BLINK = {LEFT_EYE: -0.7, RIGHT_EYE: 1.0, FRONTAL: 0.45, CENTRAL: 0.15}
_AMPLIFIER_DECAY_S = 0.53  # a high-pass at 0.3 Hz


def draw_eyes_open(plan: NightPlan) -> Values:
    """For each second, 1 when the eyes are open. They close for good as sleep comes near."""
    restless = wander(plan.rng("eyelids"), plan.n_seconds, over_s=25)
    return plan.by_stage(w=1) * (restless + smoothed(plan.by_stage(w=1), 240) > 1.2)


def blinks(plan: NightPlan, eyes_open: Values) -> Iterator[Waveform]:
    rng = plan.rng("blinks")
    time_s = seconds(1.2, plan.rate_hz)
    shape = bump(time_s, 0.2, 0.055) - 0.22 * bump(time_s, 0.5, 0.2)
    for onset_s in occurrences(rng, 0.3 * eyes_open):
        yield Waveform(onset_s, shape * rng.uniform(90, 180), _BLINK)


def rapid_movements(plan: NightPlan, eyes_open: Values) -> Iterator[Waveform]:
    rng = plan.rng("saccades")
    time_s = seconds(3, plan.rate_hz)
    phasic = wander(rng, plan.n_seconds, over_s=9) > 0.35
    per_s = plan.by_stage(w=0.35, n1=0.01, rem=0.06) + 0.5 * eyes_open + plan.by_stage(rem=0.7) * phasic
    direction = 1
    for onset_s in occurrences(rng, per_s, apart_s=0.25):
        direction *= -1 if rng.random() < 0.8 else 1
        shape = (1 - np.exp(-((time_s / rng.uniform(0.04, 0.11)) ** 2))) * np.exp(-time_s / _AMPLIFIER_DECAY_S)
        yield Waveform(onset_s, shape * direction * rng.uniform(35, 130), _SIDEWAYS)


def rolling_movements(plan: NightPlan) -> Iterator[Waveform]:
    rng = plan.rng("rolling eyes")
    for onset_s in occurrences(rng, plan.by_stage(w=0.15, n1=0.25, rem=0.05), apart_s=2):
        duration_s = rng.uniform(3, 7)
        phase = seconds(duration_s, plan.rate_hz) / duration_s
        shape = np.sin(2 * np.pi * rng.uniform(1.2, 2.2) * phase) * np.sin(np.pi * phase)
        yield Waveform(onset_s, shape * rng.choice([-1, 1]) * rng.uniform(20, 55), _SIDEWAYS)
