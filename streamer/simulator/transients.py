"""What stands out from the EEG's background: spindles, K-complexes, slow waves, sawtooth waves and arousals.

Negative peaks are negative numbers. Sleep labs draw negative upwards.
"""

from collections.abc import Iterator

import numpy as np

from .episodes import Burst
from .mixing import Waveform
from .montage import CENTRAL, FRONTAL, LEFT_EYE, RIGHT_EYE
from .plan import NightPlan, TrueEvent
from .waveforms import Values, bump, occurrences, plateau, seconds, shaped_noise, smoothed, wander

_FRONTAL_FIELD = {CENTRAL: 1.0, FRONTAL: 1.25, LEFT_EYE: 0.5, RIGHT_EYE: 0.5}
_CENTRAL_FIELD = {CENTRAL: 1.0, FRONTAL: 0.75, LEFT_EYE: 0.2, RIGHT_EYE: 0.2}
_SLOW_WAVE_UV = 75.0  # peak to peak, on the central lead


class Transients:
    """Each method yields waveforms in order, and adds what a scorer would mark to `truth`."""

    def __init__(self, plan: NightPlan, arousals: list[Burst], truth: list[TrueEvent]) -> None:
        self._plan = plan
        self._arousals = arousals
        self._truth = truth
        self._rate_hz = plan.rate_hz
        self._gain = plan.sleeper.eeg_gain
        self._calm = ~plan.during(arousals, before_s=2, after_s=3)
        self._calm[-3:] = False

    def spindles(self) -> Iterator[Waveform]:
        rng = self._plan.rng("spindles")
        sleeper = self._plan.sleeper
        per_s = self._plan.by_stage(n2=1.25, n3=0.45) * sleeper.spindles_per_min / 60
        for onset_s in occurrences(rng, per_s * self._calm, apart_s=3):
            too_short = rng.random() < 0.1
            duration_s = 0.35 if too_short else min(0.7 + rng.gamma(2, 0.25), 2.5)
            time_s = seconds(duration_s, self._rate_hz)
            slowing_hz = sleeper.spindle_hz + rng.normal(0.2, 0.3) - 0.3 * time_s
            envelope = np.sin(np.pi * time_s / duration_s) * rng.uniform(13, 25) * self._gain
            if not too_short:
                self._truth.append(TrueEvent(onset_s, duration_s, "spindle", CENTRAL))
            yield Waveform(onset_s, envelope * np.sin(2 * np.pi * (slowing_hz * time_s + rng.random())), _CENTRAL_FIELD)

    def k_complexes(self) -> Iterator[Waveform]:
        rng = self._plan.rng("k-complexes")
        for onset_s in occurrences(rng, self._plan.by_stage(n2=1.3 / 60) * self._calm, apart_s=5):
            duration_s = rng.uniform(0.9, 1.5)
            phase = seconds(duration_s, self._rate_hz) / duration_s
            shape = 0.12 * bump(phase, 0.08, 0.035) - bump(phase, 0.27, 0.075) + 0.58 * bump(phase, 0.6, 0.135)
            self._truth.append(TrueEvent(onset_s, duration_s, "k_complex", FRONTAL))
            yield Waveform(onset_s, shape * rng.uniform(65, 110) * self._gain, _FRONTAL_FIELD)

    def slow_waves(self) -> Iterator[Waveform]:
        """Trains that fill about half of N3, and build up in the N2 before it."""
        plan = self._plan
        rng = self._plan.rng("slow waves")
        depth = smoothed(plan.by_stage(n3=1), 480)
        trains_per_s = plan.by_stage(n2=0.008, n3=0.26) + plan.by_stage(n2=0.1, n3=0.16) * depth
        trains_per_s *= np.exp(0.25 * wander(rng, plan.n_seconds, over_s=45))
        typical_uv = (plan.by_stage(n2=58, n3=92) + 20 * depth) * self._gain
        time_s = 0.0
        for onset_s in occurrences(rng, trains_per_s * self._calm):
            if onset_s < time_s:
                continue
            time_s = onset_s
            for _ in range(rng.integers(1, 5)):
                if not (self._calm[int(time_s)] and trains_per_s[int(time_s)]):
                    break
                duration_s = rng.uniform(0.6, 1.5)
                height_uv = typical_uv[int(time_s)] * rng.lognormal(0, 0.25)
                # The negative half-wave is the shorter and steeper one.
                phase = (seconds(duration_s, self._rate_hz) / duration_s) ** rng.uniform(0.8, 1)
                if height_uv > _SLOW_WAVE_UV:
                    self._truth.append(TrueEvent(time_s, duration_s, "slow_wave", CENTRAL))
                yield Waveform(
                    time_s, -height_uv / 2 * np.sin(2 * np.pi * phase) * (1.15 - 0.3 * phase), _FRONTAL_FIELD
                )
                time_s += duration_s

    def vertex_waves(self) -> Iterator[Waveform]:
        rng = self._plan.rng("vertex waves")
        time_s = seconds(0.5, self._rate_hz)
        shape = 0.3 * bump(time_s, 0.32, 0.06) - bump(time_s, 0.17, 0.035)
        for onset_s in occurrences(rng, self._plan.by_stage(n1=1 / 60, n2=0.3 / 60) * self._calm):
            yield Waveform(onset_s, shape * rng.uniform(35, 60) * self._gain, _CENTRAL_FIELD)

    def sawtooth_waves(self) -> Iterator[Waveform]:
        rng = self._plan.rng("sawtooth waves")
        for onset_s in occurrences(rng, self._plan.by_stage(rem=1 / 60) * self._calm, apart_s=6):
            duration_s = rng.uniform(1.5, 3.5)
            teeth = _serrated(2 * np.pi * rng.uniform(2.5, 4) * seconds(duration_s, self._rate_hz))
            envelope = plateau(duration_s, self._rate_hz, edge_s=0.5) * rng.uniform(12, 20) * self._gain
            yield Waveform(onset_s, teeth * envelope, _CENTRAL_FIELD)

    def arousals(self) -> Iterator[Waveform]:
        rng = self._plan.rng("arousals")
        alpha_hz = self._plan.sleeper.alpha_hz
        for arousal in self._arousals:
            envelope = plateau(arousal.duration_s, self._rate_hz, edge_s=0.3) * self._gain
            fast = shaped_noise(
                rng, len(envelope), self._rate_hz, lambda hz: bump(hz, alpha_hz, 1.0) + 0.3 * bump(hz, 23, 7)
            )
            if arousal.kind != "near_miss":
                self._truth.append(TrueEvent(arousal.onset_s, arousal.duration_s, "arousal", CENTRAL, arousal.kind))
            yield Waveform(arousal.onset_s, fast * envelope * rng.uniform(8, 13), _CENTRAL_FIELD)
            if arousal.kind == "paroxysmal":
                # Rhythmic frontal theta that grows and slows down, alike each time.
                time_s = seconds(arousal.duration_s, self._rate_hz)
                discharge = _serrated(2 * np.pi * (7 - 0.12 * time_s) * time_s) * (15 + 3 * time_s)
                yield Waveform(arousal.onset_s, discharge * envelope, {FRONTAL: 1.0, CENTRAL: 0.45, RIGHT_EYE: 0.3})


def _serrated(angle: Values) -> Values:
    return np.sin(angle) + 0.35 * np.sin(2 * angle) + 0.12 * np.sin(3 * angle)
