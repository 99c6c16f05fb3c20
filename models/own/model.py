"""Runs a user's network as a `SignalModel`, and checks every answer."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.errors import InputError
from ...core.state import State, Stateful
from ..card import Card, Input
from ..failures import AnswerError, cause_of
from ..interface import Prediction, Signals

# (*signals, *state) -> scores, or (scores, *new state). Each of the signals has the shape (1, leads, samples).
Network = Callable[..., Any]

_SUM_TOLERANCE = 0.02  # enough for half precision
_TRIAL_LEVELS = {Role.SPO2: (95.0, 1.0), Role.PULSE: (60.0, 3.0), Role.POSITION: (1.0, 0.0)}  # mean and deviation


def inputs_by_rate(card: Card) -> list[list[int]]:
    """The numbers of the card's inputs, grouped by rate, in the order in which the rates first appear."""
    groups: dict[float, list[int]] = {}
    for at, wanted in enumerate(card.inputs):
        groups.setdefault(wanted.rate_hz, []).append(at)
    return list(groups.values())


def n_samples(card: Card, wanted: Input) -> int:
    return round(card.window_s * wanted.rate_hz)


class RecurrentState(Stateful):
    state_fields = ("arrays",)

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays = list(arrays)

    def restore(self, state: State) -> None:
        if [array.shape for array in state["arrays"]] != [array.shape for array in self.arrays]:
            raise ValueError("the saved state is that of another network")
        super().restore(state)


class OwnModel:
    """The network gets one window at a time, so that neither other beds nor later windows can change an answer."""

    def __init__(
        self, card: Card, network: Network, *, groups: Sequence[Sequence[int]], first_state: Sequence[np.ndarray]
    ) -> None:
        """`groups` has, for each of the network's signal arguments, the numbers of the card's inputs in it."""
        self.card = card
        self._network = network
        self._groups = groups
        self._first_state = first_state
        self._gives_logits = card.network.get("output") == "logits"
        self._try_out()

    def new_memory(self) -> RecurrentState:
        return RecurrentState(self._first_state)

    def step(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        predictions = []
        for memory, signals in zip(cast(Sequence[RecurrentState], memories), windows, strict=True):
            scores, state = self._run(signals, memory.arrays)
            predictions.append(Prediction(self._probabilities(scores)))
            memory.arrays = state  # only now: a failed window leaves the state as it was
        return predictions

    def _try_out(self) -> None:
        """So that what does not fit fails now, and not in mid-night."""
        random = np.random.default_rng(0)
        signals = [
            random.normal(*_TRIAL_LEVELS.get(wanted.role, (0.0, 20.0)), n_samples(self.card, wanted)).astype("f4")
            for wanted in self.card.inputs
        ]
        try:
            scores, _ = self._run(signals, self._first_state)
            self._probabilities(scores)
            if self._gives_logits and scores.min() >= 0 and abs(scores.sum() - 1) < 1e-5:
                raise AnswerError("it gave probabilities, but the card says logits")
        except Exception as error:
            shapes = " and ".join(str(array.shape) for array in self._stacked(signals))
            raise InputError(
                f"the model {self.card.name} failed on a trial window of shape {shapes}: {cause_of(error)}; "
                "mend the model or its card"
            ) from error

    def _stacked(self, signals: Signals) -> list[NDArray[np.float32]]:
        """An absent lead that is not required is all zeros."""
        leads = [
            np.zeros(n_samples(self.card, wanted)) if signal is None else signal
            for wanted, signal in zip(self.card.inputs, signals, strict=True)
        ]
        return [np.array([[leads[at] for at in group]], np.float32) for group in self._groups]

    def _run(self, signals: Signals, state: Sequence[np.ndarray]) -> tuple[NDArray[np.float64], list[np.ndarray]]:
        """The network gets copies and its answers are copied, since it may write into either."""
        try:
            answer = self._network(*self._stacked(signals), *(array.copy() for array in state))
        except SystemExit as error:
            raise AnswerError("it called exit") from error
        if not state:
            return self._checked_scores(answer), []
        if not isinstance(answer, tuple | list) or len(answer) != 1 + len(state):
            raise AnswerError(f"it must return its scores and then {len(state)} array(s) of state, in one flat tuple")
        scores = self._checked_scores(answer[0])
        return scores, [_checked_state(new, old) for new, old in zip(answer[1:], state, strict=True)]

    def _checked_scores(self, answer: Any) -> NDArray[np.float64]:
        try:
            scores = np.array(answer, np.float64)
        except (TypeError, ValueError):
            raise AnswerError(f"it gave a {type(answer).__name__} in place of one array of scores") from None
        n_classes = len(self.card.classes)
        if scores.squeeze().shape != (n_classes,):
            raise AnswerError(f"it gave scores of shape {scores.shape}, but its card has {n_classes} classes")
        # The logarithm of a probability of 0 is a proper logit.
        if not np.isfinite(scores.max() if self._gives_logits else scores).all():
            raise AnswerError("it gave NaN or infinite scores")
        return scores.ravel()

    def _probabilities(self, scores: NDArray[np.float64]) -> NDArray[np.float32]:
        if self._gives_logits:
            scores = np.exp(scores - scores.max())
        elif scores.min() < 0 or abs(scores.sum() - 1) > _SUM_TOLERANCE:
            raise AnswerError(
                f"its scores are not probabilities (least {scores.min():.3g}, sum {scores.sum():.3g}). "
                'If they are logits, the card needs "network": {"output": "logits"}'
            )
        return (scores / scores.sum()).astype(np.float32)


def _checked_state(new: Any, old: np.ndarray) -> np.ndarray:
    array = np.array(new)
    if array.shape != old.shape:
        raise AnswerError(f"its state changed shape from {old.shape} to {array.shape}")
    if not np.can_cast(array.dtype, old.dtype, "same_kind"):
        raise AnswerError(f"its state changed type from {old.dtype} to {array.dtype}")
    array = array.astype(old.dtype)
    if not np.isfinite(array).all():
        raise AnswerError("its state became NaN or infinite")
    return array
