"""Training sequences, cut so that the stager meets more kinds of night than the data holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.stager.baseline import MEMORY_WINDOWS, Floats, contribution, lead_features
from ...models.stager.layout import Group
from .montages import Montages, Variation
from .night import Night

Indices = NDArray[np.int64]

EPOCHS_PER_BATCH = 2048
_PAST_SAMPLES = 48  # so many evenly spaced epochs stand for a sequence's past, however long it is
_EPOCHS_BEFORE_SLEEP = 10


@dataclass(frozen=True)
class Cutting:
    """Shares are of the sequences."""

    n_sequences: int = 32
    n_epochs: int = 48
    cold_share: float = 0.25  # it has no past
    evening_share: float = 0.6  # it begins awake, for up to `longest_wake` epochs; the others begin anywhere
    longest_wake: int = 480
    jump_rate: float = 0.005  # for each epoch: go on elsewhere in the night, as after a gap or in broken sleep
    deep_bias: float = 0.0


@dataclass(frozen=True)
class Batch:
    features: list[Floats]  # for each group (sequences, epochs, leads, features)
    labels: Indices


class Sequences:
    """Only a sequence's last `n_epochs` go through the network; its past makes up the leads' baselines.

    Wake is the first class.
    """

    def __init__(
        self,
        nights: Sequence[Night],
        groups: Sequence[Group],
        *,
        cutting: Cutting = Cutting(),
        variation: Variation = Variation(),
    ) -> None:
        nights = [night.epochs(night.has_eeg) for night in nights]
        self._cutting = cutting
        self._montages = Montages(nights, groups, variation)
        self._labels = np.concatenate([night.labels for night in nights])
        self._lengths = np.array([len(night) for night in nights])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._sleep_onsets = np.array([np.argmax(night.labels > 0) for night in nights])
        self._wake_rows = np.flatnonzero(self._labels == 0)
        self._wake_counts = np.array([np.sum(night.labels == 0) for night in nights])
        self._wake_starts = np.cumsum(self._wake_counts) - self._wake_counts
        w = 1 + cutting.deep_bias * np.array(
            [min((n.labels == 3).sum() / (n.labels > 0).sum() / 0.15, 1) for n in nights]
        )
        self._w = w / w.sum()

    def draw(self, random: np.random.Generator) -> Batch:
        cutting = self._cutting
        each = (cutting.n_sequences, 1)
        n_past = (MEMORY_WINDOWS - cutting.n_epochs) * random.random(each) ** 1.3
        n_past = (n_past * (random.random(each) >= cutting.cold_share)).astype(np.int64)
        past = (n_past * (np.arange(_PAST_SAMPLES) + random.random(each)) / _PAST_SAMPLES).astype(np.int64)
        rows = self._rows(np.hstack([past, n_past + np.arange(cutting.n_epochs)]), random)
        weight = (n_past / _PAST_SAMPLES).astype(np.float32).reshape(-1, 1, 1, 1, 1)
        features = []
        for log_power in self._montages.draw(rows, random):
            added = contribution(log_power)
            before = weight * added[:, :_PAST_SAMPLES].sum(axis=1, keepdims=True)
            baselines = before + added[:, _PAST_SAMPLES:].cumsum(axis=1)
            features.append(lead_features(log_power[:, _PAST_SAMPLES:], baselines))
        return Batch(features, self._labels[rows[:, _PAST_SAMPLES:]])

    def _rows(self, times: Indices, random: np.random.Generator) -> Indices:
        """Invents a night for each sequence, and finds the epochs at its `times` among those of all nights."""
        cutting = self._cutting
        each = (len(times), 1)
        night = random.choice(len(self._lengths), size=each, p=self._w)
        length, wake_count = self._lengths[night], self._wake_counts[night]
        evening = (random.random(each) < cutting.evening_share) & (wake_count > 0)
        n_wake = (evening * cutting.longest_wake * random.random(each) ** 4).astype(np.int64)
        first = np.where(evening, self._sleep_onsets[night] - _EPOCHS_BEFORE_SLEEP, random.integers(length))
        jumps = (random.random(times.shape) < cutting.jump_rate) * random.integers(length, size=times.shape)
        rows = self._starts[night] + (first + times - n_wake + jumps.cumsum(axis=1)) % length
        wake = self._wake_starts[night] + (times + random.integers(length)) % np.maximum(wake_count, 1)
        awake = times < n_wake
        rows[awake] = self._wake_rows[wake[awake]]
        return rows
