"""The stager as the processor runs it."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...core.state import State, Stateful
from ..architectures import Weights
from ..card import Card
from ..interface import Prediction, Signals
from .baseline import Floats, advanced, lead_features
from .familiarity import Familiarity
from .fused import Array, Backend, FusedNetwork, backend_for
from .layout import Group, groups_of

WARM_UP_WINDOWS = 10

_STRANGENESS_RATE = 0.15  # five strange windows in a row raise the flag; one movement does not


class Memory(Stateful):
    """What the stager remembers of one sequence. The LSTMs' state leaves the device only to be saved."""

    state_fields = ("baselines", "n_windows", "strangeness")

    def __init__(self, groups: Sequence[Group], recurrent: Array, backend: Backend) -> None:
        self.baselines: list[Floats] = [np.zeros((len(group.inputs), 3, len(group.bands_hz))) for group in groups]
        self.n_windows = 0
        self.strangeness = 0.0  # the recent share of windows in which an EEG lead was unlike the training data
        self.recurrent = recurrent
        self._backend = backend

    def state(self) -> State:
        return super().state() | {"recurrent": self._backend.fetch(self.recurrent).copy()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.recurrent = self._backend.put(state["recurrent"].copy())


class Stager:
    def __init__(self, card: Card, weights: Weights, device: str) -> None:
        self.card = card
        self._groups = groups_of(card)
        self._backend = backend_for(device)
        self._familiarity = Familiarity(weights)
        self._network = FusedNetwork(weights, n_groups=len(self._groups), backend=self._backend)
        # A trial step, so that weights which do not fit fail now and not in mid-night.
        (trial,) = self.step([self.new_memory()], [[None] * len(card.inputs)])
        if len(trial.probabilities) != len(card.classes):
            raise ValueError("the weights answer with other classes than the card's")

    def new_memory(self) -> Memory:
        return Memory(self._groups, self._network.new_state(), self._backend)

    def step(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        if not memories:
            return []
        return self.step_powers(cast(Sequence[Memory], memories), log_powers(self._groups, windows))

    def step_powers(self, memories: Sequence[Memory], log_power: Sequence[Floats]) -> list[Prediction]:
        """`step`, from each group's log powers (beds, leads, bands), which are NaN for an absent lead."""
        baselines = [
            advanced(np.array([memory.baselines[group] for memory in memories]), powers)
            for group, powers in enumerate(log_power)
        ]
        features = [lead_features(*pair) for pair in zip(log_power, baselines, strict=True)]
        probabilities, states = self._network.step(features, [memory.recurrent for memory in memories])
        distances = self._familiarity.distances(log_power[0]).tolist()
        predictions = []
        for bed, memory in enumerate(memories):
            memory.baselines = [baseline[bed] for baseline in baselines]
            memory.recurrent = states[bed]
            memory.n_windows += 1
            is_strange = any(distance > 1 for distance in distances[bed])
            memory.strangeness += _STRANGENESS_RATE * (is_strange - memory.strangeness)
            warming_up, unfamiliar = memory.n_windows <= WARM_UP_WINDOWS, memory.strangeness > 0.5
            predictions.append(Prediction(probabilities[bed].astype(np.float32), warming_up, unfamiliar))
        return predictions


def log_powers(groups: Sequence[Group], windows: Sequence[Signals]) -> list[Floats]:
    """For each group (windows, leads, bands); NaN for an absent lead."""
    result = []
    for group in groups:
        leads = [signals[place] for signals in windows for place in group.inputs]
        powers = np.full((len(leads), len(group.bands_hz)), np.nan)
        if present := [row for row, lead in enumerate(leads) if lead is not None]:
            powers[present] = group.band_powers(np.array([leads[row] for row in present]))
        result.append(powers.reshape(len(windows), len(group.inputs), -1))
    return result
