"""A scorer's night: the events, counted as we count ours, and the indices that follow from them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..core.hypnogram import Hypnogram
from ..core.scoring import ScoredEvent
from ..core.stages import NREM_STAGES, SLEEP_STAGES
from ..formats.scored_events.reading import ScoredEvents

# The published rules. They are the scorer's, so a user's settings for our analyses do not move them.
_AROUSAL_PRIOR_SLEEP_S = 10.0
_BOTH_LEGS_WITHIN_S = 5.0
_LONGEST_LEG_MOVEMENT_S = 15.0  # of both legs together; a longer mark is a whole series
_PLM_LONGEST_INTERVAL_S = 90.0
_PLM_LEAST_MOVEMENTS = 4
_CAP_PHASE_S = (2.0, 60.0)
_CAP_LEAST_CYCLES = 2

Index = tuple[set[str], float | None]  # the kinds that it rests on, and its value


@dataclass(frozen=True)
class ScorerNight:
    events: Sequence[ScoredEvent]
    kinds: frozenset[str]
    hypnogram: Hypnogram | None
    duration_s: float  # of the recording, without its gaps

    @classmethod
    def from_file(
        cls, scored: ScoredEvents, hypnogram: Hypnogram | None, duration_s: float, *, also_scored: Collection[str] = ()
    ) -> "ScorerNight":
        kinds = scored.kinds | set(also_scored)
        if "hypopnea" in kinds:  # nobody scores hypopneas and leaves out apneas
            kinds |= {"apnea"}
        events = [each for kind in kinds for each in _joined(event for event in scored.events if event.event == kind)]
        return cls(sorted(events), kinds, hypnogram, duration_s)

    @property
    def marks_only_periodic_movements(self) -> bool:
        return {event.subtype for event in self.of({"leg_movement"})} == {"periodic"}

    def of(self, kinds: Collection[str], subtype: str | None = None) -> list[ScoredEvent]:
        return [event for event in self.events if event.event in kinds and subtype in (None, event.subtype)]

    def indices(self, *, whole_recording: bool) -> dict[str, Index]:
        """By their keys in `summary.json`. `whole_recording`: those of a night without stages."""
        indices = self._of_recording() if whole_recording else self._of_sleep()
        return {
            name: (kinds, None if value is None else round(value, 3))
            for name, (kinds, value) in indices.items()
            if kinds <= self.kinds
        }

    def _of_recording(self) -> dict[str, Index]:
        def index(kinds: set[str], events: Sequence[ScoredEvent]) -> Index:
            return kinds, len(events) * 3600 / self.duration_s

        return {
            "ahi_recording": index({"apnea", "hypopnea"}, self.of({"apnea", "hypopnea"})),
            "odi3_recording": index({"desaturation"}, self.of({"desaturation"})),
            "plm_index_recording": index({"leg_movement"}, self._periodic_movements()),
        }

    def _of_sleep(self) -> dict[str, Index]:
        hypnogram = self.hypnogram or Hypnogram(())

        def index(
            kinds: set[str], events: Sequence[ScoredEvent] | None = None, stages: Collection[str] = SLEEP_STAGES
        ) -> Index:
            hours = _seconds_in(hypnogram, stages) / 3600
            events = self.of(kinds) if events is None else events
            count = sum(_stage_of(event, hypnogram) in stages for event in events)
            return kinds, count / hours if hours else None

        _, spindles_per_h = index({"spindle"}, stages={"N2"})
        indices = {
            "ahi": index({"apnea", "hypopnea"}),
            "apnea_index": index({"apnea"}),
            "hypopnea_index": index({"hypopnea"}),
            "odi3": index({"desaturation"}),
            "odi4": index({"desaturation"}, self.of({"desaturation"}, "4%")),
            "arousal_index": index({"arousal"}),
            "leg_movement_index": index({"leg_movement"}),
            "plm_index": index({"leg_movement"}, self._periodic_movements()),
            "spindles_per_min_n2": ({"spindle"}, spindles_per_h and spindles_per_h / 60),
            "cap_a_index": index({"cap_a"}, stages=NREM_STAGES),
            "cap_rate": ({"cap_a"}, cap_rate(self.of({"cap_a"}), hypnogram)),
        }
        if self.of({"desaturation"}, ""):  # of unknown depth
            del indices["odi4"]
        if self.marks_only_periodic_movements:
            del indices["leg_movement_index"]
        return indices

    def _periodic_movements(self) -> list[ScoredEvent]:
        """As the scorer marked them; if none is marked, by the rule."""
        if marked := self.of({"leg_movement"}, "periodic"):
            return marked
        series: list[list[ScoredEvent]] = []
        for movement in self.of({"leg_movement"}):
            if not series or movement.onset_s - series[-1][-1].onset_s > _PLM_LONGEST_INTERVAL_S:
                series.append([])
            series[-1].append(movement)
        return [movement for movements in series if len(movements) >= _PLM_LEAST_MOVEMENTS for movement in movements]


def is_in_sleep(event: ScoredEvent, hypnogram: Hypnogram) -> bool:
    return _stage_of(event, hypnogram) in SLEEP_STAGES


def cap_rate(phases: Sequence[ScoredEvent], hypnogram: Hypnogram) -> float | None:
    """The share of NREM sleep in sequences of whole cycles. `phases` are in order, and at least 2 s apart."""
    shortest_s, longest_s = _CAP_PHASE_S
    sequences: list[list[float]] = [[]]
    for phase, following in pairwise(phases):
        rest_s = following.onset_s - phase.onset_s - phase.duration_s
        first, last = (int(each.onset_s // hypnogram.epoch_s) for each in (phase, following))
        is_in_nrem = all(hypnogram.stage_at(at * hypnogram.epoch_s) in NREM_STAGES for at in range(first, last + 1))
        if is_in_nrem and rest_s <= longest_s and shortest_s <= phase.duration_s <= longest_s:
            sequences[-1].append(following.onset_s - phase.onset_s)
        else:
            sequences.append([])
    nrem_s = _seconds_in(hypnogram, NREM_STAGES)
    return sum(sum(cycles) for cycles in sequences if len(cycles) >= _CAP_LEAST_CYCLES) / nrem_s if nrem_s else None


def _stage_of(event: ScoredEvent, hypnogram: Hypnogram) -> str:
    """That of its onset. Outside sleep, a breathing event goes by its end, and an arousal by the sleep before it."""
    stage = hypnogram.stage_at(event.onset_s)
    if stage in SLEEP_STAGES:
        return stage
    shifts_s = {"apnea": event.duration_s, "hypopnea": event.duration_s, "arousal": -_AROUSAL_PRIOR_SLEEP_S}
    return hypnogram.stage_at(event.onset_s + shifts_s.get(event.event, 0.0))


def _seconds_in(hypnogram: Hypnogram, stages: Collection[str]) -> float:
    return sum(stage in stages for stage in hypnogram.stages) * hypnogram.epoch_s


def _joined(events: Iterable[ScoredEvent]) -> list[ScoredEvent]:
    """Of one kind, in order. What a scorer marked on several channels, or on both legs, counts once."""
    joined: list[ScoredEvent] = []
    for event in events:
        if event.event == "leg_movement" and event.duration_s > _LONGEST_LEG_MOVEMENT_S:
            continue
        if joined and _is_same(last := joined[-1], event):
            duration_s = max(last.duration_s, event.onset_s + event.duration_s - last.onset_s)
            joined[-1] = last._replace(duration_s=duration_s, subtype=last.subtype or event.subtype)
        else:
            joined.append(event)
    return joined


def _is_same(earlier: ScoredEvent, later: ScoredEvent) -> bool:
    apart_s = round(later.onset_s - earlier.onset_s, 3)
    if earlier.event == "leg_movement":
        return apart_s < _BOTH_LEGS_WITHIN_S
    if earlier.event == "cap_a":
        return round(apart_s - earlier.duration_s, 3) < _CAP_PHASE_S[0]
    # Neighbours whose times were rounded overlap a little.
    return earlier.duration_s - apart_s >= min(earlier.duration_s, later.duration_s) / 2
