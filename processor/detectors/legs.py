"""Leg movements. Each waits for the other leg, then for the breathing, then for its place in a series."""

from collections.abc import Callable

from ...core.channels import Role
from ...core.records import Event
from ...core.state import Stateful
from ..signal.frame import Frame, Trace
from . import rules
from .emg import TICK_HZ, Emg
from .events import Candidate, candidate, end_of, provisional, settled
from .periodic import PeriodicSeries
from .ticks import Runs

Overlaps = Callable[[float, float], bool | None]

# By then every movement that began earlier, or within 5 s, has ended.
_BOTH_LEGS_KNOWN_S = rules.PLM_INTERVAL_S[0] + rules.LEG_MOVEMENT_S[1] + rules.LEG_QUIET_S


class Leg(Stateful):
    state_fields = ("emg", "runs")

    def __init__(self) -> None:
        self.emg = Emg()
        self.runs = Runs(TICK_HZ, bridge_s=rules.LEG_QUIET_S)

    def process(self, frame: Frame, trace: Trace) -> list[Candidate] | None:
        """The movements that ended; None when the lead is not usable, or not in µV."""
        amplitude = self.emg.process(frame, trace)
        if amplitude is None or not self.emg.calibrated:
            self.runs.close()
            return None
        above_rest = amplitude - self.emg.rest
        runs = self.runs.process(frame.onset_s, above_rest > rules.LEG_OFFSET_UV, above_rest >= rules.LEG_ONSET_UV)
        shortest_s, longest_s = rules.LEG_MOVEMENT_S
        found = [
            candidate("leg_movement", run.first_mark_s, run.end_s, trace.lead.label)
            for run in runs
            if run.first_mark_s is not None
        ]
        return [movement for movement in found if shortest_s <= movement["duration_s"] <= longest_s]


class Legs(Stateful):
    state_fields = ("legs", "single", "joined", "series")

    def __init__(self, n_legs: int) -> None:
        self.legs = [Leg() for _ in range(n_legs)]
        self.single: list[Candidate] = []  # of one leg
        self.joined: list[Candidate] = []  # of both, and provisional
        self.series = PeriodicSeries()

    def process(self, frame: Frame, overlaps_breathing: Overlaps) -> tuple[list[Event], dict[str, float]]:
        found = [leg.process(frame, trace) for leg, trace in zip(self.legs, frame.of(Role.LEG), strict=True)]
        self.single += [movement for movements in found for movement in movements or []]
        events = self._advance(frame.end_s - _BOTH_LEGS_KNOWN_S, overlaps_breathing)
        usable = any(movements is not None for movements in found)
        return events, {"legs_s": round(frame.end_s - frame.onset_s, 1)} if usable else {}

    def finish(self, overlaps_breathing: Overlaps) -> list[Event]:
        return self._advance(float("inf"), lambda onset_s, end_s: bool(overlaps_breathing(onset_s, end_s)))

    def _advance(self, known_until_s: float, overlaps_breathing: Overlaps) -> list[Event]:
        events = self._join(known_until_s)
        while self.joined:
            movement, margin_s = self.joined[0], rules.LEG_BREATHING_MARGIN_S
            overlaps = overlaps_breathing(movement["onset_s"] - margin_s, end_of(movement) + margin_s)
            if overlaps is None:
                known_until_s = movement["onset_s"]
                break
            self.joined.pop(0)
            events += [settled(movement, confirmed=False)] if overlaps else self.series.add(movement)
        return events + self.series.advance(known_until_s)

    def _join(self, known_until_s: float) -> list[Event]:
        """Movements whose onsets are under 5 s apart count once."""
        self.single.sort(key=lambda movement: movement["onset_s"])
        events = []
        while self.single and self.single[0]["onset_s"] <= known_until_s:
            first = self.single[0]
            together = [
                other
                for other in self.single
                if round(other["onset_s"] - first["onset_s"], 2) < rules.PLM_INTERVAL_S[0]
            ]
            del self.single[: len(together)]
            self.joined.append(
                candidate("leg_movement", first["onset_s"], max(map(end_of, together)), first["channel"])
            )
            events.append(provisional(self.joined[-1]))
        return events
