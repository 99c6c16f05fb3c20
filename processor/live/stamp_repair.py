"""Keeps a sender's time stamps on our clock when the sender uses another clock, or its clock jumps or stops.

It goes by lateness: our clock when a sample comes, less its stamp.
"""

import math

import numpy as np

from ...core.chunks import Samples
from .device_clock import Stamps

_OTHER_CLOCK_S = 60.0  # a first sample this far off is stamped by another clock, such as the wall's
_STEP_S = 0.5  # a smaller jump cannot be told from jitter or a lost packet
_LATE_S = 2.0
_VERDICT_S = 2.0


class StampRepair:
    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._shift_s = 0.0
        self._newest: tuple[float, float] | None = None  # the newest stamp, and our clock when it came
        self._stalled_at = -math.inf
        self._held: list[tuple[Samples, Stamps, float]] = []
        self._steps_s: list[float] = []

    def take_steps_s(self) -> list[float]:
        """The steps of the sender's clock that were taken out since the last call. One that stood still went back."""
        steps_s = self._steps_s
        self._steps_s = []
        return steps_s

    def process(self, samples: Samples, stamps: Stamps, now: float) -> tuple[Samples, Stamps] | None:
        """None while the samples are held back, until it is known whether their stamps need repair."""
        stamps = np.where(np.isfinite(stamps), stamps + self._shift_s, now)
        if self._newest is None:
            is_other = abs(now - stamps[-1]) > _OTHER_CLOCK_S
            return self._shifted(samples, stamps, now - stamps[-1] if is_other else 0.0, now)
        stamp, came_at = self._newest
        later_s = (now - stamps[-1]) - (came_at - stamp)
        if self._held or (now - came_at > _LATE_S and later_s > _LATE_S):
            return self._judge_late_return(samples, stamps, now)
        jumps_s = np.diff(stamps, prepend=stamp) - self._period_s
        if np.abs(jumps_s).max() <= _STEP_S:
            return self._shifted(samples, stamps, 0.0, now)
        # No sample comes before its time, unless the sender always runs ahead.
        set_forward = (jumps_s > _STEP_S) & (stamps[-1] > now + _STEP_S / 2) & (stamp < came_at + _STEP_S / 2)
        if ((jumps_s > _STEP_S) & ~set_forward).any():
            self._stalled_at = now  # liblsl back-dates the backlog that may follow
        set_back = (jumps_s < -_STEP_S) & (later_s > -0.75 * jumps_s) & (now - self._stalled_at > _VERDICT_S)
        self._steps_s += jumps_s[set_forward | set_back].tolist()
        return self._shifted(samples, stamps, -np.cumsum(np.where(set_forward | set_back, jumps_s, 0.0)), now)

    def _judge_late_return(self, samples: Samples, stamps: Stamps, now: float) -> tuple[Samples, Stamps] | None:
        """After a silence, a backlog catches up. A sender that stamps by counting its samples stays late."""
        assert self._newest is not None
        self._held.append((samples, stamps, now))
        usual_s = self._newest[1] - self._newest[0]
        latenesses_s = [came_at - stamps[-1] - usual_s for _, stamps, came_at in self._held]
        is_catching_up = latenesses_s[-1] < max(_LATE_S, latenesses_s[0] - _VERDICT_S)
        if not is_catching_up and now - self._held[0][2] < _VERDICT_S:
            return None
        held = self._held
        self._held = []
        samples, stamps = (np.concatenate([piece[part] for piece in held], axis=-1) for part in (0, 1))
        if is_catching_up:
            return self._shifted(samples, stamps, 0.0, now)
        self._steps_s.append(-float(min(latenesses_s)))
        return self._shifted(samples, stamps, min(latenesses_s), now)

    def _shifted(self, samples: Samples, stamps: Stamps, by_s: float | Stamps, now: float) -> tuple[Samples, Stamps]:
        shifted = stamps + by_s
        self._shift_s += float(shifted[-1] - stamps[-1])
        self._newest = float(shifted[-1]), now
        return samples, shifted
