"""From a model's answers to the records of the hypnogram and of the stage now."""

from collections.abc import Sequence

from ..core.records import Epoch, Estimate, Notice, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.interface import Prediction, SignalModel
from .inference import Job
from .model_feed import ModelWindow
from .model_run import ModelRun, most_likely

# A rival stage takes over the display when its lead in probability, summed over successive estimates, reaches this.
EVIDENCE_TO_SWITCH = 0.9


class SteadyStage(Stateful):
    """The displayed stage: quick to follow a clear change, deaf to a near tie."""

    state_fields = ("stage", "_evidence")

    def __init__(self) -> None:
        self.stage = UNSCORED
        self._evidence = 0.0

    def process(self, probabilities: dict[str, float]) -> str:
        best = most_likely(probabilities)
        if UNSCORED not in (best, self.stage):
            lead = probabilities[best] - probabilities[self.stage]
            self._evidence = self._evidence + lead if lead else 0.0
            if self._evidence < EVIDENCE_TO_SWITCH:
                return self.stage
        self.stage = best
        self._evidence = 0.0
        return best


class Staging(ModelRun):
    state_fields = (*ModelRun.state_fields, "_steady", "_leads", "_windows_with_other_leads")

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        super().__init__(model, n_lanes)
        self._steady = SteadyStage()
        self._leads: list[str] = []
        self._windows_with_other_leads = 0

    def stages(self, windows: Sequence[ModelWindow]) -> Job[list[tuple[int, Result]]]:
        """The records for these windows, each with the frame that it belongs to."""
        predictions = yield from self._predict(windows)
        return [
            (window.frame, record)
            for window, prediction, probabilities in zip(windows, predictions, self._named(predictions), strict=True)
            for record in self._records(window, prediction, probabilities)
        ]

    def _records(
        self, window: ModelWindow, prediction: Prediction | None, probabilities: dict[str, float]
    ) -> list[Result]:
        warming_up = bool(prediction and prediction.warming_up)
        records: list[Result] = [
            Estimate(
                time_s=window.end_s,
                stage=self._steady.process(probabilities),
                probabilities=probabilities,
                leads=window.leads if prediction else [],
                warming_up=warming_up,
                unfamiliar=bool(prediction and prediction.unfamiliar),
            )
        ]
        if window.lane == 0:
            stage = most_likely(probabilities)
            records.append(
                Epoch(onset_s=window.onset_s, stage=stage, probabilities=probabilities, warming_up=warming_up)
            )
        return [*records, *self._lead_changes(window)]

    def _lead_changes(self, window: ModelWindow) -> Sequence[Notice]:
        """Told only once the change has lasted, so that a turn in bed fills no log."""
        if not window.scorable:
            return []
        self._leads = self._leads or window.leads
        self._windows_with_other_leads = self._windows_with_other_leads + 1 if window.leads != self._leads else 0
        if self._windows_with_other_leads < 3:
            return []
        lost = [label for label in self._leads if label not in window.leads]
        self._leads = window.leads
        self._windows_with_other_leads = 0
        without = f" without {', '.join(lost)}," if lost else ""
        return [Notice(time_s=window.end_s, text=f"Staging goes on{without} with {', '.join(window.leads)}.")]
