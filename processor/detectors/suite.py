"""All detectors of one bed. Each is active only when its channels exist."""

from collections import Counter
from collections.abc import Sequence

from ...core.channels import Role
from ...core.records import Event
from ...core.state import Stateful
from ..signal.frame import Frame, Lead
from .breathing import Breathing, Consequences
from .chin import Chin
from .eeg import Eeg
from .events import Timeline
from .legs import Legs
from .oximetry import Oximetry, pulse, spo2_at_most
from .position import Position


class Detectors(Stateful):
    """Finds the events of a human night. `supine_code` is what the position channel reads on the back.

    Breathing events, desaturations and leg movements are confirmed in any stage: the ledger counts those in sleep,
    and so can count again when a person corrects a stage.
    """

    state_fields = ("position", "chin", "oximetry", "eeg", "breathing", "legs")

    def __init__(
        self, leads: Sequence[Lead], *, start_s: float, epoch_s: float, supine_code: float | None = None
    ) -> None:
        self.start_s = start_s
        self.epoch_s = epoch_s
        self.roles = Counter(lead.role for lead in leads)
        self.position = Position(supine_code=supine_code)
        self.chin = Chin()
        self.oximetry = Oximetry()
        self.eeg = Eeg()
        self.breathing = Breathing(n_airflows=self.roles[Role.AIRFLOW], n_belts=self.roles[Role.EFFORT])
        self.legs = Legs(self.roles[Role.LEG])

    def process(self, frame: Frame, stages: Sequence[str]) -> tuple[list[Event], dict[str, float]]:
        """The frame's events and measures. `stages` runs from `start_s` to the last epoch that has ended."""
        measures = pulse(frame)
        if Role.POSITION in self.roles:
            measures |= self.position.process(frame)
        if Role.CHIN in self.roles:
            measures |= self.chin.process(frame)
        # Each of these reads what those before it have found.
        results = []
        spo2 = None
        if Role.SPO2 in self.roles:
            results.append(self.oximetry.process(frame, breathing_stopped=self._breathing_stopped))
            spo2 = spo2_at_most(results[-1][1])
        if Role.EEG in self.roles:
            results.append(self.eeg.process(frame, Timeline(stages, self.start_s, self.epoch_s), self.chin.rose))
        if Role.AIRFLOW in self.roles:
            results.append(
                self.breathing.process(frame, self._consequences(), spo2=spo2, pulse_bpm=measures.get("pulse"))
            )
        if Role.LEG in self.roles:
            results.append(self.legs.process(frame, self.breathing.overlaps))
        for _, measured in results:
            measures |= measured
        return [event for events, _ in results for event in events], measures

    def finish(self, stages: Sequence[str]) -> list[Event]:
        """Settles every event that is still provisional."""
        return [
            *self.oximetry.finish(breathing_stopped=self._breathing_stopped),
            *self.eeg.finish(Timeline(stages, self.start_s, self.epoch_s, final=True), self.chin.rose),
            *self.breathing.finish(self._consequences()),
            *self.legs.finish(self.breathing.overlaps),
        ]

    @property
    def _breathing_stopped(self) -> bool:
        return self.breathing.standstill.cause == "sleeper"

    def _consequences(self) -> Consequences:
        return Consequences(self.oximetry.nadirs_s, self.oximetry.open_nadir_s, self.eeg.arousals_s)
