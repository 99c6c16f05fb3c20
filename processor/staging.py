"""From a model's answers to the records of the hypnogram, the stage now, and further models' outputs."""

from collections.abc import Sequence

from ..core.records import Epoch, Estimate, ModelOutput, Notice, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.interface import Prediction, SignalModel
from .inference import Job, Question
from .model_feed import ModelWindow

# A rival stage takes over the display when its lead in probability, summed over successive estimates, reaches this.
EVIDENCE_TO_SWITCH = 0.9


class SteadyStage(Stateful):
    """The displayed stage: quick to follow a clear change, deaf to a near tie."""

    state_fields = ("stage", "_evidence")

    def __init__(self) -> None:
        self.stage, self._evidence = UNSCORED, 0.0

    def process(self, probabilities: dict[str, float]) -> str:
        best = _most_likely(probabilities)
        if UNSCORED not in (best, self.stage):
            lead = probabilities[best] - probabilities[self.stage]
            self._evidence = self._evidence + lead if lead else 0.0
            if self._evidence < EVIDENCE_TO_SWITCH:
                return self.stage
        self.stage, self._evidence = best, 0.0
        return best


class ModelRun(Stateful):
    """One model on one bed. Overlapping windows are staggered over lanes, each with a memory of its own."""

    state_fields = ("_memories",)

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        self._model = model
        self._memories = [model.new_memory() for _ in range(n_lanes)]

    def outputs(self, window: ModelWindow, stage: str) -> Job[list[Result]]:
        card = self._model.card
        if card.only_in_stages and stage not in card.only_in_stages:
            return []
        probabilities = self._named((yield from self._predict(window)))
        label = _most_likely(probabilities)
        return [ModelOutput(model=card.name, onset_s=window.onset_s, label=label, probabilities=probabilities)]

    def _predict(self, window: ModelWindow) -> Job[Prediction | None]:
        """An unscorable window never reaches the model, so it cannot spoil its memory."""
        return (yield Question(self._model, self._memories[window.lane], window.signals)) if window.scorable else None

    def _named(self, prediction: Prediction | None) -> dict[str, float]:
        if prediction is None:
            return {}
        pairs = zip(self._model.card.classes, prediction.probabilities.tolist(), strict=True)
        return {name: round(probability, 5) for name, probability in pairs}


class Staging(ModelRun):
    state_fields = (*ModelRun.state_fields, "_steady", "_leads", "_windows_with_other_leads")

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        super().__init__(model, n_lanes)
        self._steady = SteadyStage()
        self._leads: list[str] = []
        self._windows_with_other_leads = 0

    def stages(self, window: ModelWindow) -> Job[list[Result]]:
        prediction = yield from self._predict(window)
        probabilities, warming_up = self._named(prediction), bool(prediction and prediction.warming_up)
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
            stage = _most_likely(probabilities)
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
        self._leads, self._windows_with_other_leads = window.leads, 0
        without = f" without {', '.join(lost)}," if lost else ""
        return [Notice(time_s=window.end_s, text=f"Staging goes on{without} with {', '.join(window.leads)}.")]


def _most_likely(probabilities: dict[str, float]) -> str:
    return max(probabilities, key=probabilities.__getitem__, default=UNSCORED)
