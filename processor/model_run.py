"""One model on one bed: its memories, and the records of its answers."""

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_NOTE_LENGTH
from ..core.records import ModelOutput, Notice, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.card import Card
from ..models.interface import Prediction, SignalModel
from .inference import Job, predict
from .model_feed import ModelWindow


class ModelRun(Stateful):
    """One model on one bed. Overlapping windows are staggered over lanes, each with a memory of its own."""

    state_fields = ("_memories", "_has_failed")

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        self._model = model
        self._memories = [model.new_memory() for _ in range(n_lanes)]
        self._has_failed = False

    def outputs(self, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Job[list[tuple[int, Result]]]:
        """The records for windows that begin in these `stages`, each with the frame that it belongs to."""
        return self.classify(in_stages(self._model.card, windows, stages))

    def classify(self, windows: Sequence[ModelWindow]) -> Job[list[tuple[int, Result]]]:
        """A window on which the model raises is unscored. The bed goes on, and the log tells of the first failure."""
        name = self._model.card.name
        records: list[tuple[int, Result]] = []
        for window in windows:
            try:
                (probabilities,) = self._named((yield from self._predict([window])))
                label = most_likely(probabilities)
                output = ModelOutput(model=name, onset_s=window.onset_s, label=label, probabilities=probabilities)
            except Exception as error:
                output = ModelOutput(model=name, onset_s=window.onset_s, label=UNSCORED, probabilities={})
                records += [(window.frame, notice) for notice in self._failure(window, error)]
            records.append((window.frame, output))
        return records

    def _failure(self, window: ModelWindow, error: Exception) -> list[Notice]:
        if self._has_failed:
            return []
        self._has_failed = True
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        text = f"The model {self._model.card.name} failed, and shows ? wherever it does: {cause[:MAX_NOTE_LENGTH]}"
        return [Notice(time_s=window.end_s, text=text)]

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


def in_stages(card: Card, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Sequence[ModelWindow]:
    """The windows that the model wants, given the stage in which each begins."""
    if not card.only_in_stages:
        return windows
    return [window for window, stage in zip(windows, stages, strict=True) if stage in card.only_in_stages]
