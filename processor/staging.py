"""From a model's answers to the records of the hypnogram, the stage now, and further models' outputs."""

from collections.abc import Sequence

import numpy as np

from ..core.records import Epoch, Estimate, ModelOutput, Notice, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.interface import Prediction, SignalModel
from .inference import Job, predict
from .model_feed import ModelWindow

# A rival stage takes over the display when its lead in probability, summed over successive estimates, reaches this.
EVIDENCE_TO_SWITCH = 0.9


class SteadyStage(Stateful):
    """The displayed stage: quick to follow a clear change, deaf to a near tie."""

    state_fields = ("stage", "_evidence")

    def __init__(self) -> None:
        self.stage = UNSCORED
        self._evidence = 0.0

    def process(self, probabilities: dict[str, float]) -> str:
        best = _most_likely(probabilities)
        if UNSCORED not in (best, self.stage):
            lead = probabilities[best] - probabilities[self.stage]
            self._evidence = self._evidence + lead if lead else 0.0
            if self._evidence < EVIDENCE_TO_SWITCH:
                return self.stage
        self.stage = best
        self._evidence = 0.0
        return best


class ModelRun(Stateful):
    """One model on one bed. Overlapping windows are staggered over lanes, each with a memory of its own."""

    state_fields = ("_memories",)

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        self._model = model
        self._memories = [model.new_memory() for _ in range(n_lanes)]

    def outputs(self, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Job[list[tuple[int, Result]]]:
        """The records for windows that begin in these `stages`, each with the frame that it belongs to."""
        card = self._model.card
        if card.only_in_stages:
            windows = [window for window, stage in zip(windows, stages, strict=True) if stage in card.only_in_stages]
        predictions = yield from self._predict(windows)
        records: list[tuple[int, Result]] = []
        for window, probabilities in zip(windows, self._named(predictions), strict=True):
            label = _most_likely(probabilities)
            output = ModelOutput(model=card.name, onset_s=window.onset_s, label=label, probabilities=probabilities)
            records.append((window.frame, output))
        return records

    def _predict(self, windows: Sequence[ModelWindow]) -> Job[list[Prediction | None]]:
        """An unscorable window never reaches the model, so it cannot spoil its memory."""
        scorable = [window for window in windows if window.scorable]
        memories = [self._memories[window.lane] for window in scorable]
        predictions = iter((yield from predict(self._model, memories, [window.signals for window in scorable])))
        return [next(predictions) if window.scorable else None for window in windows]

    def _named(self, predictions: Sequence[Prediction | None]) -> list[dict[str, float]]:
        """Each prediction's probabilities by class, as they are logged."""
        classes = self._model.card.classes
        rows = iter(np.array([each.probabilities for each in predictions if each], np.float64).round(5).tolist())
        return [dict(zip(classes, next(rows), strict=True)) if each else {} for each in predictions]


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
        self._leads = window.leads
        self._windows_with_other_leads = 0
        without = f" without {', '.join(lost)}," if lost else ""
        return [Notice(time_s=window.end_s, text=f"Staging goes on{without} with {', '.join(window.leads)}.")]


def _most_likely(probabilities: dict[str, float]) -> str:
    return max(probabilities, key=probabilities.__getitem__, default=UNSCORED)
