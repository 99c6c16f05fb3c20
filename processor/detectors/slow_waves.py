"""Slow waves, and K-complexes: slow waves that stand alone, and out of their background."""

import math

import numpy as np

from ...core.state import Stateful
from . import rules
from .events import Candidate, candidate, end_of
from .rhythms import DELTA, RATE_HZ, Rhythms

_LONGEST = round(rules.SLOW_WAVE_S[1] * RATE_HZ)


class SlowWaves(Stateful):
    """A wave runs from one downward crossing of zero to the next. The signal must be in µV."""

    state_fields = ("unfinished", "held", "last_end_s")

    def __init__(self) -> None:
        self.unfinished = np.zeros(0, np.float32)
        self.held: Candidate | None = None  # a K-complex, unless another wave follows
        self.last_end_s: float | None = None

    def process(self, rhythms: Rhythms, label: str) -> list[Candidate]:
        found = []
        usual_height = math.sqrt(8 * rhythms.usual_power[DELTA, 0])  # of a sine wave with that power
        for onset_s, end_s, height in self._waves(rhythms):
            alone = self.last_end_s is None or round(onset_s - self.last_end_s, 2) >= rules.K_COMPLEX_ALONE_S
            if self.held and not alone:
                self.held["event"] = "slow_wave"
            found += self.finish()
            self.last_end_s = end_s
            if alone and height >= rules.K_COMPLEX_RATIO * usual_height:
                self.held = candidate("k_complex", onset_s, end_s, label)
            else:
                found.append(candidate("slow_wave", onset_s, end_s, label))
        known_until_s = rhythms.onset_s + (len(rhythms.delta_wave) - len(self.unfinished)) / RATE_HZ
        if self.held and known_until_s >= end_of(self.held) + rules.K_COMPLEX_ALONE_S:
            found += self.finish()
        return found

    def finish(self) -> list[Candidate]:
        held, self.held = self.held, None
        return [held] if held else []

    def _waves(self, rhythms: Rhythms) -> list[tuple[float, float, float]]:
        first_s = rhythms.onset_s - len(self.unfinished) / RATE_HZ
        signal = np.concatenate([self.unfinished, rhythms.delta_wave])
        negative = signal < 0
        crossings = (negative[1:] > negative[:-1]).nonzero()[0] + 1
        self.unfinished = signal[crossings[-1] - 1 if len(crossings) else 0 :][-_LONGEST - 1 :]
        if len(crossings) < 2:
            return []
        heights = (np.maximum.reduceat(signal, crossings) - np.minimum.reduceat(signal, crossings)).tolist()
        edges = crossings.tolist()
        shortest_s, longest_s = rules.SLOW_WAVE_S
        return [
            (first_s + start / RATE_HZ, first_s + end / RATE_HZ, height)
            for start, end, height in zip(edges, edges[1:], heights, strict=False)
            if rules.SLOW_WAVE_MIN_UV < height <= rules.SLOW_WAVE_MAX_UV
            and shortest_s <= (end - start) / RATE_HZ <= longest_s
        ]
