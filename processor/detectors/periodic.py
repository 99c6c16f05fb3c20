"""Periodic series of leg movements."""

from ...core.records import Event
from ...core.state import Stateful
from . import rules
from .events import Candidate, candidate, end_of, provisional, settled


class PeriodicSeries(Stateful):
    """Confirms each movement once it is known whether it is in a series; if so, its subtype is `periodic`."""

    state_fields = ("undecided", "series", "last_onset_s")

    def __init__(self) -> None:
        self.undecided: list[Candidate] = []
        self.series: Candidate | None = None
        self.last_onset_s = 0.0

    def add(self, movement: Candidate) -> list[Event]:
        """Movements come in order, and at least 5 s apart."""
        events = self.advance(movement["onset_s"])
        self.undecided.append(movement)
        self.last_onset_s = movement["onset_s"]
        if self.series is None and len(self.undecided) < rules.PLM_MIN_MOVEMENTS:
            return events
        first = self.series or self.undecided[0]
        self.series = candidate("plm_series", first["onset_s"], end_of(movement), first["channel"])
        return [*events, *self._confirm("periodic"), provisional(self.series)]

    def advance(self, known_until_s: float) -> list[Event]:
        """No further movement begins before `known_until_s`."""
        if round(known_until_s - self.last_onset_s, 2) <= rules.PLM_INTERVAL_S[1]:
            return []
        series, self.series = self.series, None
        return self._confirm("") if series is None else [settled(series, confirmed=True)]

    def _confirm(self, subtype: str) -> list[Event]:
        movements, self.undecided = self.undecided, []
        for movement in movements:
            movement["subtype"] = subtype
        return [settled(movement, confirmed=True) for movement in movements]
