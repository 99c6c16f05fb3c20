"""Which reductions of breathing are hypopneas: those that a desaturation or an arousal follows."""

from collections.abc import Sequence
from math import inf

from ....core.records import Event
from ....core.state import Stateful
from ..candidates import Candidate, end_of, provisional, settled
from . import rules
from .settings import BreathingSettings

_OXIMETER_LAG_S = 5.0
_SENSOR_LAG_S = 10.0  # by then, the other sensors have shown the same event
_KEPT = 16  # of the latest desaturations, and of the latest arousals


class Hypopneas(Stateful):
    """A reduction that holds an apnea counts as that apnea alone, and one that two sensors show counts once."""

    state_fields = ("new", "second_hand", "waiting", "overdue", "nadirs", "arousals", "open_arousals")

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        self.new: list[Candidate] = []  # reductions in the better sensor
        self.second_hand: list[Candidate] = []  # in the other one
        self.waiting: list[Candidate] = []  # announced, and waiting for what follows
        self.overdue: list[Candidate] = []  # waiting only for the verdict on an arousal
        self.nadirs: dict[str, float] = {}  # the times of the desaturations that serve no hypopnea yet, by id
        self.arousals: dict[str, float] = {}
        self.open_arousals: dict[str, float] = {}  # they wait for stages, which a slow stager gives late

    @property
    def undecided(self) -> list[Candidate]:
        return self.new + self.second_hand + self.waiting + self.overdue

    def note(self, events: Sequence[Event]) -> None:
        is_strict = self._settings.hypopnea_rule == "4%"
        self.nadirs = _latest(self.nadirs)
        self.arousals = _latest(self.arousals)
        for event in events:
            if event.event == "desaturation" and event.status == "confirmed":
                if event.subtype == "4%" or not is_strict:
                    self.nadirs[event.id] = round(event.onset_s + event.duration_s, 2)
            elif event.event == "arousal" and not is_strict:
                self.open_arousals.pop(event.id, None)
                if event.status != "withdrawn":
                    (self.arousals if event.status == "confirmed" else self.open_arousals)[event.id] = event.onset_s

    def announce(self, time_s: float, *, taken: Sequence[Candidate], in_progress: Sequence[Candidate]) -> list[Event]:
        """`taken` are the events so far, and `in_progress` is the better sensor's reduction that has not ended."""
        events = []
        for queue in (self.new, self.second_hand):
            for found in queue.copy():
                is_contested = queue is self.second_hand and _overlaps(found, [*self.new, *in_progress])
                if time_s < end_of(found) + _SENSOR_LAG_S or is_contested:
                    continue
                queue.remove(found)
                if not _overlaps(found, [*taken, *self.waiting]):
                    self.waiting = sorted([*self.waiting, found], key=end_of)
                    events.append(provisional(found))
        return events

    def settle(self, known_until_s: float, apneas: Sequence[Candidate]) -> list[tuple[Candidate, Event]]:
        """A hypopnea waits out its time, so that it names everything that it rests on."""
        overdue = self.overdue
        self.overdue = []
        verdicts = [verdict for hypopnea in overdue for verdict in self._verdict(hypopnea, [])]
        while self.waiting:
            hypopnea = self.waiting[0]
            nadirs = self._nadirs_of(hypopnea)
            others = [*apneas, *self.waiting[1:]]
            rivals = {name: self._rivals(hypopnea, nadir_s, others) for name, nadir_s in nadirs.items()}
            last_s = max(map(end_of, [hypopnea, *(rival for each in rivals.values() for rival in each)]))
            if known_until_s < last_s + self._settings.nadir_within_s + _OXIMETER_LAG_S:
                break
            supports = [
                name
                for name, nadir_s in nadirs.items()
                if all(self._has_other_nadir(rival, nadir_s, hypopnea) for rival in rivals[name])
            ]
            # Of several, a later hypopnea may need the others.
            for name in sorted(supports, key=lambda name: _misfit(hypopnea, nadirs[name]))[1:]:
                if any(name in self._nadirs_of(later) for later in self.undecided if later is not hypopnea):
                    supports.remove(name)
            for name in supports:
                del self.nadirs[name]
            verdicts += self._verdict(self.waiting.pop(0), supports)
        return verdicts

    def _verdict(self, hypopnea: Candidate, desaturations: list[str]) -> list[tuple[Candidate, Event]]:
        supports = desaturations + self._following(hypopnea, self.arousals)
        if not supports and self._following(hypopnea, self.open_arousals):
            self.overdue.append(hypopnea)
            return []
        return [(hypopnea, settled(hypopnea, confirmed=bool(supports), rests_on=supports))]

    def _following(self, hypopnea: Candidate, arousals: dict[str, float]) -> list[str]:
        latest_s = end_of(hypopnea) + self._settings.arousal_within_s
        return [name for name, time_s in arousals.items() if hypopnea["onset_s"] < time_s <= latest_s]

    def _nadirs_of(self, found: Candidate) -> dict[str, float]:
        earliest_s = found["onset_s"] + rules.BREATHING_EVENT_MIN_S
        latest_s = end_of(found) + self._settings.nadir_within_s
        return {name: time_s for name, time_s in self.nadirs.items() if earliest_s <= time_s <= latest_s}

    def _rivals(self, found: Candidate, nadir_s: float, others: Sequence[Candidate]) -> list[Candidate]:
        """A desaturation serves one event only. These end nearer to the usual delay before it."""
        return [
            other
            for other in others
            if _misfit(other, nadir_s) < _misfit(found, nadir_s) and nadir_s in self._nadirs_of(other).values()
        ]

    def _has_other_nadir(self, rival: Candidate, nadir_s: float, found: Candidate) -> bool:
        """Events and their desaturations come in the same order, however slow the circulation is."""
        low_s, high_s = (nadir_s, inf) if end_of(rival) > end_of(found) else (end_of(rival), nadir_s)
        return any(low_s < time_s < high_s for time_s in self._nadirs_of(rival).values())


def _misfit(found: Candidate, nadir_s: float) -> float:
    return abs(nadir_s - end_of(found) - rules.NADIR_USUAL_DELAY_S)


def _overlaps(found: Candidate, others: Sequence[Candidate]) -> bool:
    return any(other["onset_s"] < end_of(found) and found["onset_s"] < end_of(other) for other in others)


def _latest(times_s: dict[str, float]) -> dict[str, float]:
    return times_s if len(times_s) <= _KEPT else dict([*times_s.items()][-_KEPT:])
