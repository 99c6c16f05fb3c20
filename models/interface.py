"""What the processor expects of a model that reads signals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.chunks import Samples
from ..core.state import Stateful
from .card import Card

# For each of the card's inputs, `window_s * rate_hz` finite samples; None where the lead is absent or bad.
Signals = Sequence[Samples | None]


@dataclass(frozen=True)
class Prediction:
    probabilities: NDArray[np.float32]  # in the order of the card's classes
    warming_up: bool = False
    unfamiliar: bool = False


class SignalModel(Protocol):
    """One instance serves all beds. What it remembers of a bed is in a memory that the caller keeps."""

    card: Card

    def new_memory(self) -> Stateful:
        """The memory of one sequence of back-to-back windows. Overlapping windows go to separate memories."""
        ...

    def step(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        """Advance each memory by its window, in one batch. Unscorable windows are never passed.

        A window's result does not depend on what else is in the batch, beyond rounding.
        """
        ...


class SequenceModel(SignalModel, Protocol):
    """A model that gains from seeing many windows of a bed at once. Any other is asked one window at a time."""

    def step_sequences(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        """Like `step`, but a memory may be named many times, and is advanced by each of its windows in turn.

        An answer does not depend on later windows. If the call raises, no memory has changed.
        """
        ...
