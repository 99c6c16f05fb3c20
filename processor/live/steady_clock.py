"""LSL's steady clock, with the time added that the machine was suspended.

On Linux, and with some builds on macOS, LSL's clock stands still during a suspend. On Windows it goes on.
"""

import sys
import time

from ...transport.lsl import lsl

_SHORTEST_SUSPEND_S = 1.0


def uncounted_s() -> float:
    """How far LSL's clock is behind one that counts suspends."""
    if sys.platform == "linux":
        counting = time.CLOCK_BOOTTIME
    elif sys.platform == "darwin":
        counting = time.CLOCK_MONOTONIC_RAW
    else:
        return 0.0
    while True:
        before = lsl().local_clock()
        behind_s = time.clock_gettime(counting) - before
        if lsl().local_clock() - before < 0.005:  # or else we were stalled between the readings
            return behind_s


class SteadyClock:
    def __init__(self) -> None:
        self.suspended_s = uncounted_s()  # what turns a time of LSL's clock into one of this

    def now(self) -> float:
        return lsl().local_clock() + self.suspended_s

    def count_suspend(self) -> float:
        """Adds a suspend since the last call to the clock. Returns its length, or 0."""
        length_s = uncounted_s() - self.suspended_s
        if length_s < _SHORTEST_SUSPEND_S:
            return 0.0
        self.suspended_s += length_s
        return length_s
