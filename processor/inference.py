"""Runs many engines side by side, so that all beds share one forward pass of each model."""

import contextlib
from collections import defaultdict
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from ..core.state import Stateful
from ..models.failures import AnswerError
from ..models.interface import Prediction, SignalModel, Signals

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Question:
    """One bed's windows for a model, in order, and the memory that each of them advances."""

    model: SignalModel
    memories: Sequence[Stateful]
    windows: Sequence[Signals]


Answer = list[Prediction]

# Work that pauses whenever it needs a model's answer.
Job = Generator[Question, Answer, Outcome]


def predict(
    model: SignalModel, memories: Sequence[Stateful], windows: Sequence[Signals]
) -> Job[list[Prediction | Exception]]:
    """For each window a prediction, or what the model raised on it.

    A model that is no `SequenceModel` is asked window by window, as it is live. So is one that fails on the block.
    """
    if len(windows) > 1 and hasattr(model, "step_sequences"):
        with contextlib.suppress(Exception):
            return [*(yield Question(model, memories, windows))]
    predictions: list[Prediction | Exception] = []
    for memory, window in zip(memories, windows, strict=True):
        try:
            predictions += yield Question(model, [memory], [window])
        except Exception as error:
            predictions.append(error)
    return predictions


def run_alone(job: Job[Outcome]) -> Outcome:
    outcome = run_together({0: job})[0]
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def run_together(jobs: Mapping[Key, Job[Outcome]]) -> dict[Key, Outcome | Exception]:
    """Each job's outcome, or what it raised: one bed's failure is not another's."""
    outcomes: dict[Key, Outcome | Exception] = {}
    answers: dict[Key, Answer | Exception | None] = dict.fromkeys(jobs)
    while answers:
        batches: dict[int, dict[Key, Question]] = defaultdict(dict)
        for key, answer in answers.items():
            try:
                question = _resume(jobs[key], answer)
                batches[id(question.model)][key] = question
            except StopIteration as done:
                outcomes[key] = done.value
            except Exception as error:
                outcomes[key] = error
        answers = {
            key: answer
            for batch in batches.values()
            for key, answer in zip(batch, _ask(list(batch.values())), strict=True)
        }
    return outcomes


def _resume(job: Job[Outcome], answer: Answer | Exception | None) -> Question:
    if answer is None:
        return next(job)
    return job.throw(answer) if isinstance(answer, Exception) else job.send(answer)


def _ask(questions: list[Question]) -> list[Answer | Exception]:
    model = questions[0].model
    memories = [memory for question in questions for memory in question.memories]
    windows = [window for question in questions for window in question.windows]
    # Only a `SequenceModel` promises to leave its memories alone when it raises.
    saved = [] if hasattr(model, "step_sequences") else [(memory, memory.state()) for memory in memories]
    try:
        predictions = list(getattr(model, "step_sequences", model.step)(memories, windows))
        if len(predictions) != len(windows):
            raise AnswerError(f"it gave {len(predictions)} answers for {len(windows)} windows")
        remaining = iter(predictions)
        return [list(islice(remaining, len(question.windows))) for question in questions]
    except Exception as error:
        for memory, state in saved:
            memory.restore(state)
        # Asking one by one finds the bed that is to blame.
        return [error] if len(questions) == 1 else [_ask([question])[0] for question in questions]
