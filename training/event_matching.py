"""Pairs the events that we found with a scorer's, one to one."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching


class Timed(Protocol):
    @property
    def onset_s(self) -> float: ...

    @property
    def duration_s(self) -> float: ...


class Counts(NamedTuple):
    given: int
    found: int
    matched: int

    def figures(self) -> dict[str, float | None]:
        """A share of nothing is None, not 0."""
        return {
            **self._asdict(),
            "precision": _share(self.matched, self.found),
            "recall": _share(self.matched, self.given),
            "f1": _share(2 * self.matched, self.given + self.found),
        }


def match(given: Sequence[Timed], found: Sequence[Timed]) -> list[tuple[int, int]]:
    """As many pairs of overlapping events as can be made, each event in one pair at most.

    A pair is a place in `given` and a place in `found`. Events that only touch do not overlap, unless one of them has
    no duration.
    """
    if not given or not found:
        return []
    order = np.argsort([event.onset_s for event in found], kind="stable")
    onsets_s = np.array([event.onset_s for event in found])[order]
    durations_s = np.array([event.duration_s for event in found])[order]
    ends_s = onsets_s + durations_s
    latest_ends_s = np.maximum.accumulate(ends_s)
    partners = []
    for event in given:
        end_s = event.onset_s + event.duration_s
        near = np.arange(np.searchsorted(latest_ends_s, event.onset_s), np.searchsorted(onsets_s, end_s, "right"))
        shared_s = np.minimum(ends_s[near], end_s) - np.maximum(onsets_s[near], event.onset_s)
        is_instant = (durations_s[near] == 0) | (event.duration_s == 0)
        partners.append(order[near[np.where(is_instant, shared_s >= 0, shared_s > 1e-6)]])
    columns = np.concatenate(partners).astype(np.int32)
    row_starts = np.cumsum([0, *map(len, partners)]).astype(np.int32)
    graph = csr_array((np.ones(len(columns), bool), columns, row_starts), shape=(len(given), len(found)))
    chosen = maximum_bipartite_matching(graph, perm_type="column")
    return [(place, int(partner)) for place, partner in enumerate(chosen) if partner >= 0]


def count_matches(given: Sequence[Timed], found: Sequence[Timed]) -> Counts:
    return Counts(len(given), len(found), len(match(given, found)))


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 4) if whole else None
