"""Runs many engines side by side, so that all beds share one forward pass of each model."""

from collections import defaultdict
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from ..core.state import Stateful
from ..models.interface import Prediction, SignalModel, Signals

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Question:
    model: SignalModel
    memory: Stateful
    signals: Signals


# Work that pauses whenever it needs a model's answer.
Job = Generator[Question, Prediction, Outcome]


def run_alone(job: Job[Outcome]) -> Outcome:
    outcome = run_together({0: job})[0]
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def run_together(jobs: Mapping[Key, Job[Outcome]]) -> dict[Key, Outcome | Exception]:
    """Each job's outcome, or what it raised: one bed's failure is not another's."""
    outcomes: dict[Key, Outcome | Exception] = {}
    answers: dict[Key, Prediction | Exception | None] = dict.fromkeys(jobs)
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


def _resume(job: Job[Outcome], answer: Prediction | Exception | None) -> Question:
    if answer is None:
        return next(job)
    return job.throw(answer) if isinstance(answer, Exception) else job.send(answer)


def _ask(questions: list[Question]) -> list[Prediction | Exception]:
    try:
        memories, windows = [each.memory for each in questions], [each.signals for each in questions]
        return list(questions[0].model.step(memories, windows))
    except Exception as error:
        # Asking one by one finds the bed that is to blame.
        return [error] if len(questions) == 1 else [_ask([question])[0] for question in questions]
