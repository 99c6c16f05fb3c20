"""One model on one bed: its memories, and the records of its answers."""

from collections.abc import Sequence

import numpy as np

from ..core.records import ModelOutput, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.interface import Prediction, SignalModel
from .inference import Job, predict
from .model_feed import ModelWindow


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
            label = most_likely(probabilities)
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


def most_likely(probabilities: dict[str, float]) -> str:
    return max(probabilities, key=probabilities.__getitem__, default=UNSCORED)
