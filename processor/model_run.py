"""One model on one bed: its memories, and the records of its answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.records import ModelOutput, Notice, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.card import Card
from ..models.failures import cause_of
from ..models.interface import Prediction, SignalModel
from ..models.placement import device_notices
from .inference import Job, predict
from .model_feed import ModelWindow

_TELL_AGAIN_AFTER_S = 3600.0


@dataclass(frozen=True)
class WindowAnswer:
    """`probabilities` are by class, as they are logged. They are empty for a window that is unscored."""

    probabilities: dict[str, float] = field(default_factory=dict)
    warming_up: bool = False
    unfamiliar: bool = False
    failure: str | None = None


class ModelRun(Stateful):
    """One model on one bed. Overlapping windows are staggered over lanes, each with a memory of its own.

    A window on which the model fails is unscored. The bed goes on, and the log tells of the failure.
    """

    state_fields = ("_memories", "_has_begun", "_failure_told_s")

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        self._model = model
        self._memories = [model.new_memory() for _ in range(n_lanes)]
        self._has_begun = False
        self._failure_told_s: float | None = None

    def outputs(self, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Job[list[tuple[int, Result]]]:
        """The records for windows that begin in these `stages`, each with the frame that it belongs to."""
        return self.classify(in_stages(self._model.card, windows, stages))

    def classify(self, windows: Sequence[ModelWindow]) -> Job[list[tuple[int, Result]]]:
        records: list[tuple[int, Result]] = []
        for window, answer in zip(windows, (yield from self._answers(windows)), strict=True):
            output = ModelOutput(
                model=self._model.card.name,
                onset_s=window.onset_s,
                label=most_likely(answer.probabilities),
                probabilities=answer.probabilities,
            )
            records += [(window.frame, record) for record in (*self._notices(window, answer), output)]
        return records

    def _notices(self, window: ModelWindow, answer: WindowAnswer) -> list[Notice]:
        texts = [] if self._has_begun else list(device_notices(self._model))
        self._has_begun = True
        told_s = self._failure_told_s
        if answer.failure and (told_s is None or window.end_s - told_s >= _TELL_AGAIN_AFTER_S):
            self._failure_told_s = window.end_s
            texts.append(f"The model {self._model.card.name} failed, and shows ? wherever it does: {answer.failure}.")
        return [Notice(time_s=window.end_s, text=text) for text in texts]

    def _answers(self, windows: Sequence[ModelWindow]) -> Job[list[WindowAnswer]]:
        """An unscorable window never reaches the model, so it cannot spoil its memory."""
        scorable = [window for window in windows if window.scorable]
        memories = [self._memories[window.lane] for window in scorable]
        predictions = yield from predict(self._model, memories, [window.signals for window in scorable])
        answers = map(self._answer, predictions)
        return [next(answers) if window.scorable else WindowAnswer() for window in windows]

    def _answer(self, prediction: Prediction | Exception) -> WindowAnswer:
        if isinstance(prediction, Exception):
            return WindowAnswer(failure=cause_of(prediction))
        classes = self._model.card.classes
        values = np.asarray(prediction.probabilities, np.float64)
        if values.shape != (len(classes),):
            return WindowAnswer(failure=f"it gave scores of shape {values.shape} for {len(classes)} classes")
        probabilities = values.round(5).tolist()
        if not math.isfinite(sum(probabilities)):
            return WindowAnswer(failure="it gave NaN or infinite scores")
        named = dict(zip(classes, probabilities, strict=True))
        return WindowAnswer(named, prediction.warming_up, prediction.unfamiliar)


def most_likely(probabilities: dict[str, float]) -> str:
    return max(probabilities, key=probabilities.__getitem__, default=UNSCORED)


def in_stages(card: Card, windows: Sequence[ModelWindow], stages: Sequence[str]) -> Sequence[ModelWindow]:
    """The windows that the model wants, given the stage in which each begins."""
    if not card.only_in_stages:
        return windows
    return [window for window, stage in zip(windows, stages, strict=True) if stage in card.only_in_stages]
