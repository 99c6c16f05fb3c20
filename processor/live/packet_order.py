"""Drops the samples that a sender repeats, and puts swapped packets back in order.

Both go by the sender's own stamps. Stamps that only jitter, or are back-dated, change nothing: a repeat must have the
values of its original too, and a packet is moved only to a place that it fits.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples
from .device_clock import Stamps

_MEMORY_S = 30.0
_MEMORY_VALUES = 4_000_000
_ROUNDING_S = 1e-6  # liblsl works out most stamps of a chunk, so a repeat in another chunk is rounded differently
_WAIT_S = 1.2  # for a missing packet. The clock waits as long before it declares a loss, so this adds no delay.
_MAX_MISFIT_S = 0.01
_MAX_HELD_RUNS = 256


class RepeatFilter:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._period_s = 1 / rate_hz
        self._capacity = min(_MEMORY_S * rate_hz, _MEMORY_VALUES / n_channels)
        self._kept: deque[tuple[Samples, Stamps, float]] = deque()  # with the newest stamp up to each piece
        self._n_kept = 0
        self._newest = -math.inf

    def process(self, samples: Samples, stamps: Stamps) -> tuple[Samples, Stamps]:
        """The samples that have not come before. `stamps` must be finite."""
        is_old = stamps <= np.maximum.accumulate(np.append(self._newest, stamps[:-1])) + _ROUNDING_S
        if is_old.any():
            is_new = ~self._repeats(samples, stamps, float(stamps[is_old].min()))
            samples = samples[:, is_new]
            stamps = stamps[is_new]
        if len(stamps):
            self._remember(samples, stamps)
        return samples, stamps

    def _remember(self, samples: Samples, stamps: Stamps) -> None:
        if stamps.max() < self._newest - _MEMORY_S:  # the sender's clock was set back
            self._kept.clear()
            self._n_kept = 0
            self._newest = -math.inf
        self._newest = max(self._newest, float(stamps.max()))
        self._kept.append((samples, stamps, self._newest))
        self._n_kept += len(stamps)
        while self._n_kept - len(self._kept[0][1]) > self._capacity:
            self._n_kept -= len(self._kept.popleft()[1])

    def _repeats(self, samples: Samples, stamps: Stamps, since: float) -> NDArray[np.bool_]:
        pieces = [(samples, stamps)]
        for kept_samples, kept_stamps, newest in reversed(self._kept):
            pieces.append((kept_samples, kept_stamps))
            if newest < since - _ROUNDING_S:
                break
        all_stamps = np.concatenate([piece[1] for piece in reversed(pieces)])
        # In the order of their stamps, the samples with one stamp are a group. Its original is the first to have come.
        order = np.argsort(all_stamps, kind="stable")
        steps_s = np.diff(all_stamps[order], prepend=-math.inf)
        starts = np.flatnonzero(steps_s > _ROUNDING_S)
        groups = np.empty(len(order), int)
        groups[order] = np.cumsum(steps_s > _ROUNDING_S) - 1
        originals = np.minimum.reduceat(order, starts)[groups]
        numbers = np.arange(len(order))
        bits = np.concatenate([piece[0] for piece in reversed(pieces)], axis=1).view(np.uint32)  # so NaN equals NaN
        is_same = (originals < numbers) & (bits == bits[:, originals]).all(axis=0)
        # A burst may give many samples one stamp, and a flat signal gives them the same values. Neither is a repeat.
        is_on_the_beat = np.abs(steps_s[starts][groups] / self._period_s - 1) < 0.5
        is_behind = all_stamps < np.maximum.accumulate(all_stamps) - _ROUNDING_S
        follows_one_behind = np.roll(is_same & is_behind, 1)
        is_lively = (bits[:, originals] != bits[:, originals - 1]).any(axis=0)
        is_exact = all_stamps == all_stamps[originals]
        is_repeat = is_same & np.where(is_behind | follows_one_behind, is_exact | is_lively, is_on_the_beat & is_lively)
        return is_repeat[-len(stamps) :]


@dataclass
class _Run:
    """Samples that came one after the other, with no jump in their stamps."""

    samples: Samples
    stamps: Stamps
    first_came_at: float
    last_came_at: float


class PacketSorter:
    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._held: list[_Run] = []  # in the order of arrival
        self._last_stamp = -math.inf  # of the samples that have been passed on
        self._came_at = -math.inf
        self._holes: deque[tuple[float, float]] = deque(maxlen=16)  # that were waited for in vain
        self._usual_jumps_s: deque[float] = deque([0.0], maxlen=7)  # the largest of each second
        self._jump_s = 0.0
        self._jumps_since = -math.inf
        self._n_moved = 0
        self._n_too_late = 0

    def add(self, samples: Samples, stamps: Stamps, now: float) -> None:
        if not len(stamps):
            return
        stamps = np.where(np.isfinite(stamps), stamps, np.nan)
        steps_s = np.diff(stamps, prepend=self._held[-1].stamps[-1] if self._held else 0.0)
        breaks = (steps_s < -self._slack_s) | (steps_s > self._period_s + self._slack_s)
        breaks[0] |= not self._held
        edges = [*np.flatnonzero(breaks).tolist(), len(stamps)]
        if edges[0]:
            run = self._held[-1]
            run.samples = np.concatenate([run.samples, samples[:, : edges[0]]], axis=1)
            run.stamps = np.concatenate([run.stamps, stamps[: edges[0]]])
            run.last_came_at = now
        self._held += [_Run(samples[:, first:end], stamps[first:end], now, now) for first, end in pairwise(edges)]

    def take(self, now: float, *, flush: bool = False) -> tuple[Samples, Stamps, float] | None:
        """The samples whose order is settled, and when the last of them came. `flush` waits for nothing."""
        runs = []
        while self._held and (position := self._next_position(now, flush)) is not None:
            run = self._held.pop(position)
            if self._is_too_late(run):
                self._n_too_late += len(run.stamps)
                continue
            self._n_moved += len(run.stamps) if position else 0
            self._pass(run, now)
            runs.append(run)
        if not runs:
            return None
        samples = np.concatenate([run.samples for run in runs], axis=1)
        return samples, np.concatenate([run.stamps for run in runs]), self._came_at

    def take_counts(self) -> tuple[int, int]:
        """How many samples were moved, and how many came too late for that, since the last call."""
        counts = self._n_moved, self._n_too_late
        self._n_moved = self._n_too_late = 0
        return counts

    @property
    def _slack_s(self) -> float:
        """A sender whose stamps always jump, as with bursts, is not waited for at each jump."""
        return self._period_s / 2 + 1.5 * median(self._usual_jumps_s)

    def _next_position(self, now: float, flush: bool) -> int | None:
        """Which held run comes next; None while the hole before them may still be filled."""
        head = self._held[0]
        follows_a_hole = head.stamps[0] - self._last_stamp > self._period_s + self._slack_s
        if not follows_a_hole:
            return 0
        in_hole = {
            position: run
            for position, run in enumerate(self._held[:_MAX_HELD_RUNS])
            if position and self._last_stamp < run.stamps[0] and run.stamps[-1] < head.stamps[0]
        }
        for position, run in in_hole.items():
            if self._fits(run, self._last_stamp, run.stamps[0]):
                return position
        if not flush and now - head.first_came_at < _WAIT_S and len(self._held) < _MAX_HELD_RUNS:
            return None
        # Part of the hole is lost, but packets that lead up to its end still belong there.
        earliest = 0
        for position, run in sorted(in_hole.items(), key=lambda item: -item[1].stamps[0]):
            if self._fits(run, run.stamps[-1], self._held[earliest].stamps[0]):
                earliest = position
        self._holes.append((self._last_stamp, float(self._held[earliest].stamps[0])))
        return earliest

    def _fits(self, run: _Run, stamp: float, next_stamp: float) -> bool:
        """Whether two stamps at an edge of `run` are neighbours. A short run must fit exactly, not by chance."""
        length = len(run.stamps)
        tolerance_s = min(_MAX_MISFIT_S, length * self._period_s / 4) if length >= 4 else _ROUNDING_S
        return abs(next_stamp - stamp - self._period_s) <= tolerance_s

    def _is_too_late(self, run: _Run) -> bool:
        first = run.stamps[0]
        last = run.stamps[-1]
        return last < self._last_stamp and any(
            start < first and last < end and (self._fits(run, start, first) or self._fits(run, last, end))
            for start, end in self._holes
        )

    def _pass(self, run: _Run, now: float) -> None:
        steps_s = np.diff(run.stamps, prepend=self._last_stamp if math.isfinite(self._last_stamp) else run.stamps[0])
        self._jump_s = max(self._jump_s, float(steps_s.max()) - self._period_s)
        self._last_stamp = float(run.stamps[-1])
        self._came_at = max(self._came_at, run.last_came_at)
        if now - self._jumps_since > 1 + min(median(self._usual_jumps_s), _WAIT_S):
            self._usual_jumps_s.append(self._jump_s)
            self._jump_s = 0.0
            self._jumps_since = now
