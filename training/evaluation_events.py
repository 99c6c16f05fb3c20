"""Our events and indices against a scorer's. What either side could not score is not compared, and never zero."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.hypnogram import Hypnogram
from ..core.scoring import ScoredEvent
from ..processor.summary.evidence import AHI_SEVERITY
from .evaluation_sleep import errors_of
from .event_matching import Counts, match
from .scorer_indices import ScorerNight, is_in_sleep

BREATHING = "apnea_or_hypopnea"
SEVERITIES = ("normal", *AHI_SEVERITY)
NOT_SCORED = "not scored"

# For each row of the comparison, the kinds that it holds.
ROWS = {
    "apnea": {"apnea"},
    "hypopnea": {"hypopnea"},
    BREATHING: {"apnea", "hypopnea"},
    **{kind: {kind} for kind in ("desaturation", "arousal", "leg_movement", "spindle", "cap_a")},
}

# What a kind cannot be found without: a signal, and the measures of which one shows that it was usable.
_AIRFLOW = ("airflow", {"airflow_s"})
_EEG = ("EEG", {"eeg_s"})
_NEEDS = {
    "apnea": [_AIRFLOW],
    "hypopnea": [_AIRFLOW, ("SpO2 or EEG", {"spo2_s", "eeg_s"})],
    "desaturation": [("SpO2", {"spo2_s"})],
    "leg_movement": [("leg EMG", {"legs_s"})],
    "arousal": [_EEG],
    "spindle": [_EEG],
    "cap_a": [_EEG],
}


@dataclass(frozen=True)
class OurNight:
    """What `score` gives. `measured` names every measure that some window has."""

    events: Sequence[ScoredEvent]
    indices: Mapping[str, float | None]
    measured: frozenset[str]
    stages_by: str | None  # "stager" or "scorer"; None without stages

    def lacks(self, kind: str) -> str | None:
        lacking = (signal for signal, measures in _NEEDS[kind] if not measures & self.measured)
        return next((f"no usable {signal}" for signal in lacking), None)


@dataclass(frozen=True)
class ComparedNight:
    name: str
    ours: OurNight
    scorer: ScorerNight

    def obstacle(self, kinds: set[str]) -> str | None:
        """Why these kinds are not compared; None if they are."""
        if not kinds <= self.scorer.kinds:
            return NOT_SCORED
        return next(filter(None, map(self.ours.lacks, sorted(kinds))), None)

    def sides(self, kinds: set[str]) -> tuple[list[ScoredEvent], list[ScoredEvent]]:
        """The scorer's events, and ours."""
        found = [event for event in self.ours.events if event.event in kinds]
        if kinds == {"leg_movement"} and self.scorer.marks_only_periodic_movements:
            found = [event for event in found if event.subtype == "periodic"]
        return self.scorer.of(kinds), found

    def counts(self, kinds: set[str]) -> Counts:
        return _counts(*self.sides(kinds), self.scorer.hypnogram)

    def index_pairs(self) -> dict[str, tuple[float | None, float | None]]:
        """Ours and the scorer's, for each index that the scorer's events give."""
        given = self.scorer.indices(whole_recording=self.ours.stages_by is None)
        return {
            name: (None if self.obstacle(kinds) else self.ours.indices.get(name), value)
            for name, (kinds, value) in given.items()
        }

    def ahi_pair(self) -> tuple[float, float] | None:
        pairs = self.index_pairs()
        ours, given = pairs.get("ahi") or pairs.get("ahi_recording") or (None, None)
        return None if ours is None or given is None else (ours, given)

    def report(self) -> dict[str, Any]:
        events = {
            row: {"not_compared": why} if (why := self.obstacle(kinds)) else self.counts(kinds).figures()
            for row, kinds in ROWS.items()
        }
        indices = {name: {"ours": ours, "given": given} for name, (ours, given) in self.index_pairs().items()}
        return {"name": self.name, "stages_by": self.ours.stages_by, "events": events, "indices": indices}


def events_report(nights: Sequence[ComparedNight]) -> dict[str, Any]:
    """Counts are pooled over the nights in which a kind is compared."""
    reports = [night.report() for night in nights]
    pairs: dict[str, list[tuple[float | None, float | None]]] = {}
    for report in reports:
        for name, pair in report["indices"].items():
            pairs.setdefault(name, []).append((pair["ours"], pair["given"]))
    return {
        "events": {row: _pooled([report["events"][row] for report in reports]) for row in ROWS},
        "index_errors": {name: errors_of(of_index, our_side="ours") for name, of_index in pairs.items()},
        "severity": _severity([pair for night in nights if (pair := night.ahi_pair())]),
        "nights": reports,
    }


def _counts(given: Sequence[ScoredEvent], found: Sequence[ScoredEvent], hypnogram: Hypnogram | None) -> Counts:
    """Within the scorer's sleep, where there is a hypnogram. A pair goes by the scorer's event."""
    pairs = match(given, found)
    paired = {place for _, place in pairs}
    counted = [hypnogram is None or is_in_sleep(event, hypnogram) for event in given]
    n_matched = sum(counted[place] for place, _ in pairs)
    others = [event for place, event in enumerate(found) if place not in paired]
    n_others = sum(hypnogram is None or is_in_sleep(event, hypnogram) for event in others)
    return Counts(sum(counted), n_matched + n_others, n_matched)


def _pooled(nights: Sequence[dict[str, Any]]) -> dict[str, Any]:
    compared = [night for night in nights if "not_compared" not in night]
    figures = Counts(*(sum(night[key] for night in compared) for key in Counts._fields)).figures()
    return {
        **(figures if compared else dict.fromkeys(figures)),
        "nights": len(compared),
        "not_compared": dict(Counter(night["not_compared"] for night in nights if "not_compared" in night)),
    }


def _severity(pairs: Sequence[tuple[float, float]]) -> dict[str, Any] | None:
    """`confusion` has a row for each of the scorer's classes."""
    if not pairs:
        return None
    ours, given = np.searchsorted(list(AHI_SEVERITY.values()), pairs, side="right").T
    confusion = np.zeros((len(SEVERITIES), len(SEVERITIES)), int)
    np.add.at(confusion, (given, ours), 1)
    agreement = float(np.mean(ours == given))
    chance = float(confusion.sum(axis=0) @ confusion.sum(axis=1)) / len(pairs) ** 2
    return {
        "classes": list(SEVERITIES),
        "confusion": confusion.tolist(),
        "nights": len(pairs),
        "agreement": round(agreement, 4),
        "kappa": round((agreement - chance) / (1 - chance), 4) if chance < 1 and len(pairs) > 1 else None,
    }
