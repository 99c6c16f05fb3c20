"""When to send how much. The position follows from the clock, never from a sum of sleeps, so it cannot drift."""

import math

from ..transport.replay_protocol import LONG_STEP_S

STEP_S = 0.1  # the wall-clock time between pushes
_REAL_TIME_STEP_S = 0.04  # as short as an amplifier's packets, so that cues can be on time
_MAX_CATCH_UP = 3.0  # after a stall, in multiples of the speed: LSL drops what overflows a buffer


class Pacer:
    def __init__(self, *, start_s: float, end_s: float, speed: float) -> None:
        self.position_s = start_s
        self.end_s = end_s
        self.speed = speed
        self.is_quick = True
        self._anchor: tuple[float, float] | None = None  # (clock, position); None while paused
        self._advanced_at = 0.0

    @property
    def is_playing(self) -> bool:
        return self._anchor is not None

    def play(self, now: float, *, speed: float | None = None) -> None:
        self._anchor = (now, self.position_s)
        self._advanced_at = now
        self.speed = speed or self.speed

    def pause(self) -> None:
        self._anchor = None

    def idle_s(self, now: float) -> float:
        """How long until the next step is due; a step's length while paused or at the end."""
        if self._anchor is None or self.position_s >= self.end_s:
            return STEP_S
        since, from_s = self._anchor
        next_s = self._on_grid(self.position_s) + self._step_s
        return min(self._step_s / self.speed, since + (next_s - from_s) / self.speed - now)

    def advance(self, now: float) -> bool:
        """Moves `position_s` to the last step that is due. Steps lie on a round grid, as the ends of windows do."""
        if self._anchor is None:
            return False
        since, from_s = self._anchor
        allowed_s = self.position_s + min(now - self._advanced_at, 1.0) * self.speed * _MAX_CATCH_UP
        due_s = min(from_s + (now - since) * self.speed, allowed_s)
        position_s = min(self.end_s, self._on_grid(due_s))
        if position_s <= self.position_s:
            return False
        self.position_s = position_s
        self._advanced_at = now
        return True

    @property
    def _step_s(self) -> float:
        """In seconds of the recording."""
        if self.is_quick and self.speed == 1:
            return _REAL_TIME_STEP_S
        return max(STEP_S * self.speed, 0.0 if self.is_quick else LONG_STEP_S)

    def _on_grid(self, position_s: float) -> float:
        return round(math.floor((position_s + 1e-6) / self._step_s) * self._step_s, 6)
