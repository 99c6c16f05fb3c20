"""Where a live night's seconds lie on LSL's clock."""

import math

from .source import Source

_MEMORY_S = 10


class SampleClock:
    """A device's stamps say when it took a sample, and no sample is taken after it has arrived.

    A replay's stamps say nothing of that, so its promptest arrivals of the last seconds stand for them.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._origins: dict[int, float] = {}  # by the second of arrival: the least that its samples allow

    def note(self, sample_s: float, now: float) -> None:
        """The sample at this second of the night has just arrived."""
        second = int(now)
        if second not in self._origins:
            self._origins = {key: origin for key, origin in self._origins.items() if key > second - _MEMORY_S}
        self._origins[second] = min(self._origins.get(second, math.inf), now - sample_s)

    def origin(self, now: float) -> float | None:
        """The time of the night's second 0. None in a replay that is fast, or has sent nothing."""
        origins = list(self._origins.values())
        if replay := self._source.replay:
            return min(origins, default=None) if replay.speed == 1 else None
        return min([now - self._source.position_s, *origins])
