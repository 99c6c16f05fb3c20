"""The ECG, and the oximeter's pulse rate."""

from collections.abc import Iterator

import numpy as np

from .episodes import Episodes
from .mixing import Waveform
from .montage import CENTRAL, CHIN, ECG, LEFT_LEG, PULSE, RIGHT_LEG
from .plan import NightPlan
from .waveforms import Values, bump, seconds, smoothed, wander

# The P, Q, R, S and T waves: µV, centre and width in seconds.
_WAVES = ((110, 0.08, 0.022), (-90, 0.215, 0.008), (1050, 0.24, 0.01), (-230, 0.268, 0.009), (260, 0.49, 0.045))
_FIELD = {ECG: 1.0, CHIN: 0.003, LEFT_LEG: 0.004, RIGHT_LEG: 0.003, CENTRAL: -0.004}


def heartbeats(plan: NightPlan, episodes: Episodes) -> Iterator[Waveform]:
    time_s = seconds(0.7, plan.rate_hz)
    beat = np.sum([height * bump(time_s, centre, width) for height, centre, width in _WAVES], axis=0)
    beat -= beat.mean() * np.hanning(len(beat)) * 2  # the amplifier passes no DC
    count = np.concatenate([[0], np.cumsum(rate_bpm(plan, episodes) / 60)])
    for onset_s in np.interp(np.arange(int(count[-1])), count, np.arange(len(count))):
        yield Waveform(float(onset_s), beat, _FIELD)


def pulse(plan: NightPlan, episodes: Episodes, probe_on: Values) -> Iterator[Waveform]:
    shown_bpm = np.round(smoothed(rate_bpm(plan, episodes), 5)) * probe_on
    for segment in plan.segments():
        yield Waveform(segment.start, shown_bpm[segment.start : segment.stop], {PULSE: 1.0})


def rate_bpm(plan: NightPlan, episodes: Episodes) -> Values:
    rng = plan.rng("heart")
    n_seconds = plan.n_seconds
    rate = plan.sleeper.heart_bpm + smoothed(plan.by_stage(w=9, n1=3, n3=-1, rem=5), 40)
    rate += plan.by_stage(w=2.5, n1=1.5, n2=1, n3=0.6, rem=2.8) * wander(rng, n_seconds, over_s=15)
    rate += 2 * np.sin(2 * np.pi * plan.sleeper.breaths_per_min / 60 * np.arange(n_seconds))
    surges = 12.0 * plan.during([*episodes.arousals, *episodes.turns], after_s=4)
    surges += 5.0 * plan.during(episodes.leg_movements, after_s=4) - 3.0 * plan.during(episodes.breathing)
    return rate + smoothed(surges, 5)
