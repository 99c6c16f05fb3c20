"""All detectors of one bed. Each is active only when its channels exist."""

from collections.abc import Sequence

from ...core.records import Event
from ...core.state import Stateful
from ..signal.frame import Frame, Lead
from .oximetry import Oximetry, pulse


class Detectors(Stateful):
    remembers = ("oximetry",)

    def __init__(self, leads: Sequence[Lead], *, start_s: float, epoch_s: float, supine_code: float = 0) -> None:
        self.oximetry = Oximetry()

    def process(self, frame: Frame, stages: Sequence[str]) -> tuple[list[Event], dict[str, float]]:
        events, measures = self.oximetry.process(frame)
        return events, measures | pulse(frame)

    def finish(self, stages: Sequence[str]) -> list[Event]:
        return self.oximetry.finish()
