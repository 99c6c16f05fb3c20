"""Gives the filters something finite to read where samples are missing."""

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from .block import Edges
from .filters import LeadSamples

_LONG_GAP_S = 1.0


class GapFiller(Stateful):
    """Draws straight lines across gaps. A gap that is open at a frame's end holds the last value until that end.

    After a frame that ends in a long gap, a lead starts afresh: from its first known sample, or with zeros.
    """

    state_fields = ("_last",)

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        self._long_gap = round(_LONG_GAP_S * rate_hz)
        self._last = np.full(n_leads, np.nan)  # the value to go on from; NaN where a lead starts afresh

    def fill(self, samples: LeadSamples, absent: NDArray[np.bool_], edges: Edges) -> NDArray[np.bool_]:
        """Fills `samples` in place. Returns (leads, frames): before which frames a lead's filters must restart."""
        restarts = np.zeros((len(samples), len(edges) - 1), bool)
        if not samples.shape[1]:
            return restarts
        restarts[:, 0] = np.isnan(self._last)
        before = self._last
        self._last = samples[:, -1].copy()
        for row in np.flatnonzero(absent.any(axis=1)):
            restarts[row], self._last[row] = self._fill_lead(samples[row], absent[row], edges, before[row])
        return restarts

    def _fill_lead(
        self, samples: NDArray[np.float64], absent: NDArray[np.bool_], edges: Edges, before: float
    ) -> tuple[NDArray[np.bool_], float]:
        """The lead's restarts, and the value to go on from."""
        starts = edges[:-1]
        lasts = edges[1:] - 1
        known = np.append(-1, np.flatnonzero(~absent))
        values = np.append(before, samples[known[1:]])
        n_before = known.searchsorted(edges)  # how many of `known` lie before each edge
        latest = n_before[1:] - 1  # each frame's last known sample, or the one before it
        is_empty = n_before[1:] == n_before[:-1]
        ends_in_long_gap = is_empty | (lasts - known[latest] >= self._long_gap)
        is_fresh = np.append(np.isnan(before), ends_in_long_gap[:-1])
        is_zero = is_fresh & is_empty

        # With the frames' ends pinned, no line reaches into a later frame.
        samples[lasts] = np.where(is_zero, 0.0, values[latest])
        earliest = np.minimum(n_before[:-1], latest)
        samples[starts[is_fresh]] = np.where(is_zero, 0.0, values[earliest])[is_fresh]
        is_open = np.isnan(samples)
        pinned = np.flatnonzero(~is_open)
        samples[is_open] = np.interp(np.flatnonzero(is_open), np.append(-1, pinned), np.append(before, samples[pinned]))

        is_fresh[1:] &= ~(is_zero[1:] & is_zero[:-1])  # filters that have seen only zeros need no restart for more
        return is_fresh, np.nan if ends_in_long_gap[-1] else samples[-1]
