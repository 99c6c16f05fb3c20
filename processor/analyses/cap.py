"""The cyclic alternating pattern (Terzano 2001): A phases in the EEG, and the sequences that they form."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ...core.records import Event
from ...core.stages import NREM_STAGES
from ...core.state import Stateful
from ..signal.block import Lead
from ..summary.night_so_far import NightSoFar, Values
from .analysis import Analysis, Findings, Indices, StagesSoFar
from .candidates import Candidate, candidate, end_of, provisional, settled
from .rhythms import ALPHA, BETA, DELTA, THETA, TICK_HZ, Bands, RhythmReader
from .ticks import MINUTE_FRAMES, Background, Runs

_SMOOTHING = 11  # ticks: a whole slow wave
_FILTER_LAG_S = 3.0


class Cap(RhythmReader):
    """An A phase is a stretch in which the slow or the fast rhythms stand a third above their background."""

    label = "Cyclic alternating pattern"
    events = (
        EventType("cap_a", label="CAP A phase", lane="CAP", role=Role.EEG, colour="teal", is_frequent=True),
        EventType("cap_sequence", label="CAP sequence", lane="CAP", role=Role.EEG, colour="teal", is_series=True),
    )
    indices = (
        Index("cap_rate", label="CAP rate", form="share"),
        Index("cap_a_index", label="CAP A phases", unit="/h"),
        Index("cap_cycles", label="CAP cycles"),
        Index("cap_sequences", label="CAP sequences"),
    )
    state_fields = ("waiting", "overlap", "background", "runs", "fast_runs", "sequences")

    class Settings(Analysis.Settings):
        shortest_phase_s: float = Field(default=2.0, gt=0)  # Terzano 2001, as are the next five
        longest_phase_s: float = Field(default=60.0, gt=0)
        least_cycles: int = Field(default=2, ge=1)
        edge_ratio: float = Field(default=4 / 3, gt=1)  # of the amplitude, to its usual level
        a1_most_fast_share: float = Field(default=0.2, ge=0, le=1)
        a2_most_fast_share: float = Field(default=0.5, ge=0, le=1)
        peak_ratio: float = Field(default=2.0, gt=1)  # an A phase must reach this ratio for `peak_s`
        peak_s: float = Field(default=2.0, ge=0)

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        super().start(leads)
        self.sequences = Sequences(self.settings)

    def forget_lead(self) -> None:
        self.overlap: Values = np.zeros((2, 0))
        self.background = Background(frames=MINUTE_FRAMES)
        # The same runs twice, to count two kinds of mark.
        self.runs = Runs(TICK_HZ, bridge_s=1.0, shortest_s=self.settings.shortest_phase_s)
        self.fast_runs = Runs(TICK_HZ, bridge_s=1.0, shortest_s=self.settings.shortest_phase_s)

    def detect(self, bands: Bands) -> Iterator[tuple[int, Candidate]]:
        settings = self.settings
        power = bands.power.reshape(len(bands.power), -1)
        onset_s = bands.onset_s + (_SMOOTHING // 2 - self.overlap.shape[1]) / TICK_HZ
        slow_and_fast = np.sqrt([power[DELTA] + power[THETA], power[ALPHA] + power[BETA]])  # spindles are neither
        amplitude = np.concatenate([self.overlap, slow_and_fast], axis=1)
        self.overlap = amplitude[:, 1 - _SMOOTHING :]
        n_ticks = amplitude.shape[1] + 1 - _SMOOTHING
        if n_ticks < 1:
            return
        smooth = amplitude[:, :n_ticks].copy()
        for shift in range(1, _SMOOTHING):
            smooth += amplitude[:, shift : shift + n_ticks]
        smooth = smooth.reshape(2, bands.power.shape[1], -1)
        slow, fast = smooth / (self.background.process(smooth) + 1e-30)
        ratio = np.maximum(slow, fast)
        is_raised = ratio >= settings.edge_ratio
        runs = self.runs.process(onset_s, is_raised, ratio >= settings.peak_ratio)
        for run, fast_run in zip(runs, self.fast_runs.process(onset_s, is_raised, fast > slow), strict=True):
            if run.marked_s >= settings.peak_s and _is_phase(run.duration_s, settings):
                subtype = self._subtype(fast_run.marked_s / run.duration_s)
                yield run.frame, candidate("cap_a", run.onset_s, run.end_s, bands.label, subtype)

    def _subtype(self, fast_share: float) -> str:
        if fast_share < self.settings.a1_most_fast_share:
            return "A1"
        return "A2" if fast_share <= self.settings.a2_most_fast_share else "A3"

    def verdict(self, candidate: Candidate, findings: Findings) -> bool | None:
        """CAP needs NREM to be certain."""
        stage = findings.stages.at(candidate["onset_s"])
        return None if stage is None else stage in NREM_STAGES

    def settle(self, new: list[Candidate], findings: Findings) -> list[Candidate]:
        phases = super().settle(new, findings)
        for phase in phases:
            findings.events += self.sequences.add(phase, findings.stages)
        open_since_s = self.runs.open_since_s.pop(0) if self.runs.open_since_s else math.inf
        known_until_s = min(findings.end_s - _FILTER_LAG_S, open_since_s, *(each["onset_s"] for each in self.waiting))
        findings.events += self.sequences.advance(math.inf if findings.stages.is_final else known_until_s)
        return phases

    def summarise(self, night: NightSoFar) -> Indices:
        a_index = night.rate(night.count("cap_a"), "eeg_s", night.stages.nrem)
        if a_index.value is None:
            return {}
        # NREM seconds up to each epoch's edge, so that a sequence counts only as far as it still lies in NREM.
        nrem_s = np.append(0, a_index.seconds.cumsum())
        edges_s = np.arange(len(nrem_s)) * night.epoch_s
        onsets_s, ends_s = self._standing_sequences(night)
        cap_s = np.interp(ends_s, edges_s, nrem_s) - np.interp(onsets_s, edges_s, nrem_s)
        phases_s, _ = night.spans("cap_a")
        cycles = np.searchsorted(phases_s, ends_s) - np.searchsorted(phases_s, onsets_s)
        return {
            "cap_rate": cap_s.sum() / nrem_s[-1],
            "cap_a_index": a_index,
            "cap_cycles": cycles.dot(cap_s > 0),
            "cap_sequences": float(np.count_nonzero(cap_s)),
        }

    def _standing_sequences(self, night: NightSoFar) -> tuple[Values, Values]:
        """Onsets and ends. A sequence that has lost an A phase is formed again from the phases that stand."""
        onsets_s, ends_s = night.spans("cap_sequence")
        rejected_s, _ = night.spans("cap_a", rejected=True)
        if not len(rejected_s):
            return onsets_s, ends_s
        phases = np.column_stack(night.spans("cap_a"))
        spans = []
        for onset_s, end_s in zip(onsets_s, ends_s, strict=True):
            if not ((rejected_s >= onset_s) & (rejected_s <= end_s)).any():
                spans.append((onset_s, end_s))
                continue
            inside = phases[(phases[:, 0] >= onset_s) & (phases[:, 0] <= end_s)]
            breaks = np.flatnonzero(inside[1:, 0] - inside[:-1, 1] > self.settings.longest_phase_s) + 1
            trains = np.split(inside[:, 0], breaks)
            spans += [(train[0], train[-1]) for train in trains if len(train) > self.settings.least_cycles]
        onsets_s, ends_s = np.reshape(spans, (-1, 2)).T
        return onsets_s, ends_s


def _is_phase(duration_s: float, settings: Cap.Settings) -> bool:
    return settings.shortest_phase_s <= duration_s <= settings.longest_phase_s


class Sequences(Stateful):
    """A sequence runs from its first A phase to the onset of the closing one, and so holds only whole cycles."""

    state_fields = ("last", "cycles", "sequence")

    def __init__(self, settings: Cap.Settings) -> None:
        self._settings = settings
        self.last: Candidate | None = None
        self.cycles = 0
        self.sequence: Candidate | None = None

    def add(self, phase: Candidate, stages: StagesSoFar) -> list[Event]:
        """A phases come in order, each once its epoch is scored."""
        last = self.last
        if last is not None and round(phase["onset_s"] - end_of(last), 2) < self._settings.shortest_phase_s:
            last["duration_s"] = round(end_of(phase) - last["onset_s"], 2)  # too close to be two
            return []
        events = self.advance(phase["onset_s"])
        if self.last is None or not self._is_cycle(self.last, phase["onset_s"], stages):
            events += self._end()
        else:
            first = self.sequence or self.last
            self.cycles += 1
            self.sequence = candidate("cap_sequence", first["onset_s"], phase["onset_s"], first["channel"])
            if self.cycles >= self._settings.least_cycles:
                events.append(provisional(self.sequence))
        self.last = phase.copy()
        return events

    def advance(self, known_until_s: float) -> list[Event]:
        """No further A phase begins before `known_until_s`."""
        if self.last is None or round(known_until_s - end_of(self.last), 2) <= self._settings.longest_phase_s:
            return []
        return self._end()

    def _is_cycle(self, phase: Candidate, next_onset_s: float, stages: StagesSoFar) -> bool:
        is_in_nrem = stages.between(phase["onset_s"], next_onset_s) <= NREM_STAGES
        return is_in_nrem and _is_phase(phase["duration_s"], self._settings)

    def _end(self) -> list[Event]:
        sequence = self.sequence if self.cycles >= self._settings.least_cycles else None
        self.last = None
        self.cycles = 0
        self.sequence = None
        return [settled(sequence, confirmed=True)] if sequence else []
