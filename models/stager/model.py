"""The stager as the processor runs it."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ...core.state import State, Stateful
from ..architectures import Weights
from ..card import Card
from ..interface import Prediction, Signals
from .baseline import Floats, advanced, lead_features
from .familiarity import Familiarity, strangeness_rate
from .fused import Array, Backend, FusedNetwork, backend_for
from .layout import Group, groups_of

WARM_UP_WINDOWS = 10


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
        self._strangeness_rate = strangeness_rate(card)
        self._network = FusedNetwork(weights, n_groups=len(self._groups), backend=self._backend)
        # A trial step, so that weights which do not fit fail now and not in mid-night.
        (trial,) = self.step([self.new_memory()], [[None] * len(card.inputs)])
        if len(trial.probabilities) != len(card.classes):
            raise ValueError("the weights answer with other classes than the card's")

    def new_memory(self) -> Memory:
        return Memory(self._groups, self._network.new_state(), self._backend)

    def step_sequences(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        if not memories:
            return []
        return self.step_powers(cast(Sequence[Memory], memories), log_powers(self._groups, windows))

    def step(self, memories: Sequence[Stateful], windows: Sequence[Signals]) -> list[Prediction]:
        return self.step_sequences(memories, windows)

    def step_powers(self, memories: Sequence[Memory], log_power: Sequence[Floats]) -> list[Prediction]:
        """`step_sequences`, from each group's log powers (windows, leads, bands), which are NaN for an absent lead."""
        distinct, table = _by_step(memories)
        is_window = table >= 0
        order = table[is_window]
        features = []
        last_baselines = []
        for group, powers in enumerate(log_power):
            by_step = powers[table]
            by_step[~is_window] = np.nan  # like an absent lead, it leaves the baseline as it is
            baselines = advanced(np.array([memory.baselines[group] for memory in distinct]), by_step)
            features.append(lead_features(by_step[is_window], baselines[is_window]))
            last_baselines.append(baselines[-1].copy())
        widths = is_window.sum(axis=1).tolist()
        by_order, states = self._network.run(features, [memory.recurrent for memory in distinct], widths)
        probabilities = np.empty(by_order.shape, np.float32)
        probabilities[order] = by_order
        are_strange = (np.fmax.reduce(self._familiarity.distances(log_power[0]), axis=1) > 1).tolist()

        for at, memory in enumerate(distinct):
            memory.baselines = [baselines[at] for baselines in last_baselines]
            memory.recurrent = states[at]
        predictions = []
        for memory, of_window, is_strange in zip(memories, probabilities, are_strange, strict=True):
            memory.n_windows += 1
            memory.strangeness += self._strangeness_rate * (is_strange - memory.strangeness)
            warming_up = memory.n_windows <= WARM_UP_WINDOWS
            predictions.append(Prediction(of_window, warming_up, unfamiliar=memory.strangeness > 0.5))
        return predictions


def _by_step(memories: Sequence[Memory]) -> tuple[list[Memory], NDArray[np.intp]]:
    """The distinct memories, those with most windows first, and a table (steps, memories) of their windows' numbers.

    Where a memory has no more windows, the table holds -1.
    """
    windows: dict[Memory, list[int]] = {}
    for number, memory in enumerate(memories):
        windows.setdefault(memory, []).append(number)
    distinct = sorted(windows, key=lambda memory: -len(windows[memory]))
    return distinct, np.array(list(zip_longest(*(windows[memory] for memory in distinct), fillvalue=-1)))


def log_powers(groups: Sequence[Group], windows: Sequence[Signals]) -> list[Floats]:
    """For each group (windows, leads, bands); NaN for an absent lead."""
    result = []
    for group in groups:
        # Lead after lead, so that windows which overlap are neighbours.
        leads = [signals[place] for place in group.inputs for signals in windows]
        powers = np.full((len(leads), len(group.bands_hz)), np.nan)
        if present := [row for row, lead in enumerate(leads) if lead is not None]:
            powers[present] = group.band_powers(np.array([leads[row] for row in present]))
        result.append(powers.reshape(len(group.inputs), len(windows), -1).swapaxes(0, 1))
    return result
