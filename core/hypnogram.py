"""A scored night as it is read from a file."""

from dataclasses import dataclass

from .stages import EPOCH_S, UNSCORED


@dataclass(frozen=True)
class Hypnogram:
    """One stage name for every epoch from the recording's second 0; `?` where there is none."""

    stages: tuple[str, ...]
    epoch_s: float = EPOCH_S

    @property
    def duration_s(self) -> float:
        return len(self.stages) * self.epoch_s

    def stage_at(self, time_s: float) -> str:
        index = int(time_s // self.epoch_s)
        return self.stages[index] if 0 <= index < len(self.stages) else UNSCORED
