"""The order of a night's cues: pauses, blocks, names, shams and the maximum."""

import random

from ...core.state import Stateful
from .protocol import Protocol


class Schedule(Stateful):
    """An on block begins with a cue."""

    state_fields = ("n_cues", "_last_s", "_block_s")

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self.n_cues = 0
        self._last_s: float | None = None
        self._block_s: float | None = None

    @property
    def is_used_up(self) -> bool:
        return self._protocol.maximum is not None and self.n_cues >= self._protocol.maximum

    def is_off(self, time_s: float) -> bool:
        protocol = self._protocol
        return self._block_s is not None and 0 <= time_s - self._block_s - protocol.on_s < protocol.off_s

    def allows(self, time_s: float) -> bool:
        has_paused = self._last_s is None or time_s - self._last_s >= self._protocol.pause_s - 1e-6
        return has_paused and not self.is_off(time_s) and not self.is_used_up

    def add(self, time_s: float) -> tuple[str, bool]:
        """Counts a cue. Returns its name, and whether it is a sham."""
        protocol = self._protocol
        name = protocol.names[self.n_cues % len(protocol.names)]
        # A draw of its own for each cue, so that a restart goes on with the same sequence.
        is_sham = random.Random(f"{protocol.seed} {self.n_cues}").random() < protocol.sham_share
        self.n_cues += 1
        self._last_s = time_s
        if protocol.on_s and (self._block_s is None or time_s - self._block_s >= protocol.on_s):
            self._block_s = time_s
        return name, is_sham
