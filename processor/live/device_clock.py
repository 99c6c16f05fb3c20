"""Puts a device's samples on the grid of its declared rate, going by time stamps that may be poor.

A stamp can be late, never early. So the least lateness over a second or so tells the true time, however the samples
were bunched: a step in it is a loss, and a slope is a wrong rate. A sound device's samples pass through untouched.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples, missing

Stamps = NDArray[np.floating]

_FADE = 0.999  # the weight that the rate's earlier measurements keep at each review
# The rate has changed when this many reviews in a row are off to one side, each by this share, and by this much in all.
_CHANGE_REVIEWS = 5
_CHANGE_SHARE = 0.005
_CHANGE_S = 0.15


@dataclass(frozen=True)
class ClockSettings:
    look_ahead_s: float = 1.2  # samples after a suspected loss wait this long, until it is known whether it was one
    review_s: float = 1.0  # how often the rate and the drift are measured again
    slack_s: float = 0.03  # drift that is left uncorrected, so that jitter moves no sample
    wrong_rate: float = 0.002  # beyond it the signal is resampled; below it single samples are added or left out
    max_ratio: float = 2.5  # of true to declared rate; beyond it the stamps are not believed, and samples are counted


class DeviceClock:
    """Places are fractional sample numbers on the declared grid, counted from `origin` on the stamps' clock."""

    def __init__(self, rate_hz: float, n_channels: int, settings: ClockSettings | None = None) -> None:
        self._rate_hz = rate_hz
        self._settings = settings or ClockSettings()
        self.origin: float | None = None  # by default, the time of the first sample
        self._held = missing(n_channels, 0)
        self._held_stamps = np.zeros(0)
        self._place: float | None = None  # of the next sample
        self._step = 1.0
        self._last: tuple[float, Samples] | None = None  # the place and values of the sample before it
        self._last_stamp = 0.0
        self._count = 0
        self._usual_jumps: deque[float] = deque([0.0], maxlen=7)
        self._jump = 0.0
        self._lateness = 0.0  # the least of the last review
        self._least_late: tuple[float, int, float] | None = None  # lateness, count and stamp in this review
        self._reviewed_count = 0
        self._reviewed_stamp = 0.0
        self._previous_least_late: tuple[int, float] | None = None
        self._spanned_samples = 0.0  # over stretches with no loss; older ones count for less
        self._spanned_s = 0.0
        self._deviating: list[tuple[int, float]] = []  # the samples and seconds of the latest reviews that were off
        self._only_counting = False
        self.n_slipped = 0  # samples added or left out, to follow a drift

    @property
    def is_resampling(self) -> bool:
        return self._step != 1

    @property
    def is_only_counting(self) -> bool:
        return self._only_counting

    @property
    def measured_rate_hz(self) -> float:
        return self._spanned_samples / self._spanned_s if self._spanned_s > 0 else self._rate_hz

    def process(self, samples: Samples, stamps: Stamps, *, flush: bool = False) -> list[tuple[int, Samples]]:
        """Runs of samples, each with the number of its first. `flush` gives up waiting for more."""
        self._held = np.concatenate([self._held, samples], axis=1)
        self._held_stamps = np.concatenate([self._held_stamps, stamps])
        runs = []
        while len(self._held_stamps):
            jumps = np.diff(self._held_stamps, prepend=self._last_stamp) * self._rate_hz - self._step
            suspect = jumps > 1.5 + 1.5 * median(self._usual_jumps)
            if self._place is None or (suspect[0] and not self._only_counting):
                n_ahead = self._look_ahead()
                if n_ahead is None and not flush:
                    break
                if self._place is None:
                    self._begin(self._held_stamps[:n_ahead])
                    jumps[0] = 0
                elif n_ahead or jumps[0] > self._rate_hz * self._settings.look_ahead_s:
                    self._skip_lost_samples(self._held_stamps[:n_ahead], float(jumps[0]))
            count = min(
                [len(jumps), math.ceil(self._rate_hz * self._settings.review_s), *np.flatnonzero(suspect[1:])[:1] + 1]
            )
            self._jump = max(self._jump, float(np.abs(jumps[:count]).max()))
            runs.append(self._release(int(count)))
        return [run for run in runs if run[1].shape[1]]

    def restart(self) -> None:
        """The stream was opened anew: its next sample is placed by its stamp alone."""
        self._place = self._last = self._previous_least_late = self._least_late = None

    def _look_ahead(self) -> int | None:
        """How many held samples are needed to decide on a loss, or None when they have not all come."""
        stamps = self._held_stamps
        beyond = np.flatnonzero(stamps > stamps[0] + self._settings.look_ahead_s)
        if len(beyond):
            return int(beyond[0]) + 1
        return len(stamps) if len(stamps) > 60 * self._rate_hz else None

    def _latenesses(self, stamps: Stamps, place: float) -> Stamps:
        return (stamps - (self.origin or 0.0)) * self._rate_hz - (place + self._step * np.arange(len(stamps)))

    def _begin(self, stamps: Stamps) -> None:
        expected_s = len(stamps) / self._rate_hz
        self._only_counting |= expected_s > self._settings.max_ratio * (stamps[-1] - stamps[0] + 2)
        stamps = stamps[:1] if self._only_counting else stamps
        if self.origin is None:
            self.origin = float(self._latenesses(stamps, 0).min()) / self._rate_hz
        self._place = float(round(self._latenesses(stamps, 0).min()))
        self._lateness = 0.0
        self._reviewed_stamp = float(stamps[0])
        self._reviewed_count = self._count

    def _skip_lost_samples(self, stamps: Stamps, jump: float) -> None:
        """Samples were lost if even the least late of those after the jump is later than those before it."""
        assert self._place is not None
        before = min(self._lateness, self._least_late[0]) if self._least_late else self._lateness
        rise = float(self._latenesses(stamps, self._place).min()) - before
        are_exact = len(self._usual_jumps) > 2 and median(self._usual_jumps) < 0.1
        if rise > max(1.5, jump / 2, 0 if are_exact else self._settings.slack_s * self._rate_hz):
            self._place += round(rise)
            self._last = self._previous_least_late = self._least_late = None

    def _release(self, count: int) -> tuple[int, Samples]:
        assert self._place is not None
        samples = self._held[:, :count]
        stamps = self._held_stamps[:count]
        self._held = self._held[:, count:]
        self._held_stamps = self._held_stamps[count:]
        latenesses = self._latenesses(stamps, self._place)
        best = int(latenesses.argmin())
        if self._least_late is None or latenesses[best] <= self._least_late[0]:
            self._least_late = float(latenesses[best]), self._count + best, float(stamps[best])
        run = self._on_grid(samples, self._place + self._step * np.arange(count))
        self._place += self._step * count
        self._count = self._count + count
        self._last_stamp = float(stamps[-1])
        enough_samples = self._count - self._reviewed_count >= max(4, self._rate_hz * self._settings.review_s / 2)
        if enough_samples and self._last_stamp - self._reviewed_stamp >= self._settings.review_s + self._usual_burst_s:
            self._review()
        return run

    @property
    def _usual_burst_s(self) -> float:
        """A review must see the end of a burst, which is its only sample that is not late."""
        return max(self._jump, median(self._usual_jumps)) / self._rate_hz

    def _on_grid(self, samples: Samples, places: Stamps) -> tuple[int, Samples]:
        last = self._last
        self._last = (float(places[-1]), samples[:, -1:])
        if self._step == 1 and places[0].is_integer() and (last is None or last[0] == places[0] - 1):
            return int(places[0]), samples
        first = math.ceil(places[0])
        if last:
            later = places > last[0]
            places = np.append(last[0], places[later])
            samples = np.concatenate([last[1], samples[:, later]], axis=1)
            first = math.floor(last[0]) + 1
            self._last = (float(places[-1]), samples[:, -1:])
        grid = np.arange(first, math.floor(places[-1]) + 1)
        return first, np.array([np.interp(grid, places, row) for row in samples], np.float32)

    def _review(self) -> None:
        assert self._least_late is not None and self._place is not None
        lateness, count, stamp = self._least_late
        if self._previous_least_late:
            self._measure_rate(count - self._previous_least_late[0], stamp - self._previous_least_late[1])
        self._usual_jumps.append(self._jump)
        self._previous_least_late = (count, stamp)
        self._least_late = None
        self._jump = 0.0
        self._reviewed_count = self._count
        self._reviewed_stamp = self._last_stamp
        self._choose_step()
        excess = abs(lateness) - max(1.5, self._settings.slack_s * self._rate_hz)
        # One late review may be a busy sender; two in a row are drift.
        is_drift = excess > 0 and lateness * self._lateness > 0 and not self._only_counting
        slip = math.copysign(math.ceil(min(excess, abs(self._lateness)) / 4), lateness) if is_drift else 0.0
        self._place = self._place + slip
        self._lateness = lateness - slip
        self.n_slipped += 0 if self.is_resampling else abs(int(slip))
        if slip > max(3, self._settings.slack_s * self._rate_hz):
            self._last = None  # too many to make up: they are missing

    def _measure_rate(self, n_samples: int, seconds: float) -> None:
        """The rate is a long average, which begins anew when the rate has changed."""
        rate_hz = self.measured_rate_hz
        self._spanned_samples = _FADE * self._spanned_samples + n_samples
        self._spanned_s = _FADE * self._spanned_s + seconds
        error_s = seconds - n_samples / rate_hz
        earlier_error_s = sum(span_s - count / rate_hz for count, span_s in self._deviating)
        if abs(error_s) <= _CHANGE_SHARE * seconds or error_s * earlier_error_s < 0:
            self._deviating = []
            return
        self._deviating.append((n_samples, seconds))
        if len(self._deviating) >= _CHANGE_REVIEWS and abs(earlier_error_s + error_s) > _CHANGE_S:
            after_change = self._deviating[1:]
            self._spanned_samples = sum(count for count, _ in after_change)
            self._spanned_s = sum(span_s for _, span_s in after_change)
            self._deviating = []

    def _choose_step(self) -> None:
        assert self._place is not None
        ratio = self.measured_rate_hz / self._rate_hz
        seconds = self._spanned_s
        is_wrong = abs(ratio - 1) > self._settings.wrong_rate and abs(ratio - 1) * seconds > 2 * self._settings.slack_s
        self._only_counting = is_wrong and ratio > self._settings.max_ratio
        self._step = 1 / ratio if is_wrong and not self._only_counting else 1.0
        if self._step == 1:
            self._place = float(round(self._place))
