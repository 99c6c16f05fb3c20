"""The cyclic alternating pattern (Terzano 2001): A phases in the EEG, and the sequences that they form."""

import numpy as np

from ...core.records import Event
from ...core.stages import NREM_STAGES
from ...core.state import Stateful
from . import rules
from .events import Candidate, Timeline, candidate, end_of, provisional, settled
from .rhythms import MINUTE_FRAMES, TICK_HZ, Background, Rhythms
from .ticks import Runs, Values

_SHORTEST_S, _LONGEST_S = rules.CAP_PHASE_S
_SMOOTHING = 11  # ticks: a whole slow wave
_BOX = np.ones(_SMOOTHING)
_SLOW_AND_FAST = np.array([[1.0, 1, 0, 0, 0], [0, 0, 1, 0, 1]])  # spindles belong to neither


class APhases(Stateful):
    """Stretches in which the slow or the fast rhythms stand a third above their background."""

    state_fields = ("overlap", "background", "runs", "fast_runs")

    def __init__(self) -> None:
        self.overlap: Values = np.zeros((2, 0))
        self.background = Background(frames=MINUTE_FRAMES)
        # The same runs twice, to count two kinds of mark.
        self.runs = Runs(TICK_HZ, bridge_s=1.0)
        self.fast_runs = Runs(TICK_HZ, bridge_s=1.0)

    @property
    def open_since_s(self) -> float:
        return min((run.onset_s for run in self.runs.current()), default=float("inf"))

    def process(self, rhythms: Rhythms, label: str) -> list[Candidate]:
        onset_s = rhythms.onset_s + (_SMOOTHING // 2 - self.overlap.shape[1]) / TICK_HZ
        amplitude = np.concatenate([self.overlap, np.sqrt(_SLOW_AND_FAST @ rhythms.power)], axis=1)
        self.overlap = amplitude[:, 1 - _SMOOTHING :]
        if amplitude.shape[1] < _SMOOTHING:
            return []
        smooth = np.array([np.correlate(row, _BOX) for row in amplitude])
        slow, fast = smooth / (self.background.process(smooth) + 1e-30)
        ratio = np.maximum(slow, fast)
        raised = ratio >= rules.CAP_EDGE_RATIO
        runs = self.runs.process(onset_s, raised, ratio >= rules.CAP_PEAK_RATIO)
        fast_runs = self.fast_runs.process(onset_s, raised, fast > slow)
        return [
            candidate("cap_a", run.onset_s, run.end_s, label, _subtype(fast_run.marked_s / run.duration_s))
            for run, fast_run in zip(runs, fast_runs, strict=True)
            if run.marked_s >= rules.CAP_PEAK_MIN_S and _SHORTEST_S <= run.duration_s <= _LONGEST_S
        ]


def _subtype(fast_share: float) -> str:
    least, most = rules.CAP_A2_FAST_SHARE
    return "A1" if fast_share < least else "A2" if fast_share <= most else "A3"


class CapSequences(Stateful):
    """A sequence runs from its first A phase to the onset of the closing one, and so holds only whole cycles."""

    state_fields = ("last", "cycles", "sequence")

    def __init__(self) -> None:
        self.last: Candidate | None = None
        self.cycles = 0
        self.sequence: Candidate | None = None

    def add(self, phase: Candidate, timeline: Timeline) -> list[Event]:
        """A phases come in order, each once its epoch is scored."""
        last = self.last
        if last is not None and round(phase["onset_s"] - end_of(last), 2) < _SHORTEST_S:
            last["duration_s"] = round(end_of(phase) - last["onset_s"], 2)  # too close to be two
            return []
        events = self.advance(phase["onset_s"])
        if self.last is None or not _is_cycle(self.last, phase["onset_s"], timeline):
            events += self._end()
        else:
            first = self.sequence or self.last
            self.cycles += 1
            self.sequence = candidate("cap_sequence", first["onset_s"], phase["onset_s"], first["channel"])
            if self.cycles >= rules.CAP_MIN_CYCLES:
                events.append(provisional(self.sequence))
        self.last = phase.copy()
        return events

    def advance(self, known_until_s: float) -> list[Event]:
        """No further A phase begins before `known_until_s`."""
        if self.last is None or round(known_until_s - end_of(self.last), 2) <= _LONGEST_S:
            return []
        return self._end()

    def _end(self) -> list[Event]:
        sequence, cycles = self.sequence, self.cycles
        self.last, self.cycles, self.sequence = None, 0, None
        return [settled(sequence, confirmed=True)] if sequence and cycles >= rules.CAP_MIN_CYCLES else []


def _is_cycle(phase: Candidate, next_onset_s: float, timeline: Timeline) -> bool:
    in_nrem = timeline.between(phase["onset_s"], next_onset_s) <= NREM_STAGES
    return in_nrem and _SHORTEST_S <= phase["duration_s"] <= _LONGEST_S
