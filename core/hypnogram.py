"""A scored night as it is read from a file."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .records import Marker
from .stages import EPOCH_S, UNSCORED


class Lights(NamedTuple):
    """When the lights went off and on, in seconds from the recording's start; None where it is not known."""

    off_s: float | None = None
    on_s: float | None = None

    def markers(self) -> list[Marker]:
        off = [] if self.off_s is None else [Marker(time_s=self.off_s, marker="lights_off", text="")]
        on = [] if self.on_s is None else [Marker(time_s=self.on_s, marker="lights_on", text="")]
        return off + on

    def in_bed(self, epoch_s: float) -> slice:
        """The epochs that count for the statistics: all that lie between the two, even in part."""
        first = math.floor(round((self.off_s or 0) / epoch_s, 6))
        return slice(first, None if self.on_s is None else math.ceil(round(self.on_s / epoch_s, 6)))


@dataclass(frozen=True)
class Hypnogram:
    """One stage name for every epoch from the recording's second 0; `?` where there is none."""

    stages: tuple[str, ...]
    epoch_s: float = EPOCH_S
    lights: Lights = field(default_factory=Lights)
    notes: tuple[str, ...] = ()  # what a user should know of how it was read

    @property
    def duration_s(self) -> float:
        return len(self.stages) * self.epoch_s

    def stage_at(self, time_s: float) -> str:
        index = int(time_s // self.epoch_s)
        return self.stages[index] if 0 <= index < len(self.stages) else UNSCORED

    def only_in_bed(self) -> "Hypnogram":
        """With the epochs before lights off and after lights on unscored."""
        in_bed = range(len(self.stages))[self.lights.in_bed(self.epoch_s)]
        return replace(self, stages=tuple(stage if at in in_bed else UNSCORED for at, stage in enumerate(self.stages)))

    def in_epochs_of(self, epoch_s: float) -> "Hypnogram":
        """Each new epoch gets the stage that fills most of it; in a tie, the earlier one."""
        if epoch_s == self.epoch_s:
            return self
        stages = []
        for number in range(max(round(self.duration_s / epoch_s), 1)):
            seconds = Counter(self.stage_at(number * epoch_s + second + 0.5) for second in range(int(epoch_s)))
            stages.append(seconds.most_common(1)[0][0])
        return replace(self, stages=tuple(stages), epoch_s=epoch_s)
