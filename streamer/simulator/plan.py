"""The sleeper and the stage of each second, from which every simulated signal is made."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...core.stages import EPOCH_S, HUMAN_STAGES
from .cycles import draw_stages
from .mixing import SEGMENT_S
from .settings import NightSettings
from .sleeper import CONDITIONS, draw_sleeper
from .waveforms import Values


class Timed(Protocol):
    @property
    def onset_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...


@dataclass(frozen=True, order=True)
class TrueEvent:
    onset_s: float
    duration_s: float
    event: str
    channel: str
    subtype: str = ""


class NightPlan:
    def __init__(self, settings: NightSettings) -> None:
        self.settings = settings
        self.rate_hz = int(settings.rate_hz)
        self.condition = CONDITIONS[settings.disorder]
        self.sleeper = draw_sleeper(self.rng("sleeper"))
        self.stages = draw_stages(self.rng("stages"), self.condition, settings.n_epochs)
        self.n_seconds = len(self.stages) * int(EPOCH_S)
        self._codes = np.repeat([HUMAN_STAGES.index(stage) for stage in self.stages], int(EPOCH_S))

    def rng(self, purpose: str) -> Generator:
        """Separate random numbers for each purpose, so that a channel does not depend on which others are written."""
        return np.random.default_rng([self.settings.seed, *purpose.encode()])

    def by_stage(self, *, w: float = 0, n1: float = 0, n2: float = 0, n3: float = 0, rem: float = 0) -> Values:
        """For each second, the value of its stage."""
        return np.array([w, n1, n2, n3, rem], dtype=float)[self._codes]

    @cached_property
    def asleep(self) -> NDArray[np.bool_]:
        return self.by_stage(w=1) == 0

    def asleep_throughout(self, start_s: float, stop_s: float) -> bool:
        return start_s >= 0 and stop_s < self.n_seconds and bool(self.asleep[int(start_s) : int(stop_s) + 1].all())

    def during(self, spans: Iterable[Timed], *, before_s: float = 0, after_s: float = 0) -> NDArray[np.bool_]:
        """For each second, whether it touches one of the spans."""
        inside = np.zeros(self.n_seconds, dtype=bool)
        for span in spans:
            inside[max(int(span.onset_s - before_s), 0) : int(span.onset_s + span.duration_s + after_s) + 1] = True
        return inside

    def segments(self) -> Iterator[range]:
        """The seconds of the night, in the pieces that continuous signals are made in."""
        for start_s in range(0, self.n_seconds, SEGMENT_S):
            yield range(start_s, min(start_s + SEGMENT_S, self.n_seconds))
