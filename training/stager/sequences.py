"""Training sequences, cut so that the stager meets more kinds of night than the data holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.card import Card
from ...models.stager.baseline import MEMORY_WINDOWS, Floats, contribution, lead_features
from ...models.stager.layout import groups_of
from ..metrics import Labels
from .montages import Montages
from .night import Night
from .raw_signals import NoisyLead

Indices = NDArray[np.int64]

_N_SEQUENCES, _N_EPOCHS = 16, 128
EPOCHS_PER_BATCH = _N_SEQUENCES * _N_EPOCHS

_PAST_SAMPLES = 48  # so many evenly spaced epochs stand for a sequence's past, however long it is
_COLD_SHARE = 0.3  # of the sequences: they have no past
_EVENING_SHARE = 0.6  # of the sequences: they begin awake; the others begin anywhere in the night
_LONGEST_EVENING = 480  # epochs of wake, put before the last of the night's own:
_EPOCHS_BEFORE_SLEEP = 10
_JUMP_RATE = 0.003  # for each epoch: go on elsewhere in the night, as after a gap or in broken sleep

# Nights whose slow waves stay under the 75 µV rule teach a stager that is blind to amplitude to call deep sleep N2.
# So a night with a usual share of N3 is drawn more often than one without.
_USUAL_DEEP_SHARE, _DEEP_NIGHT_WEIGHT = 0.15, 4.0


@dataclass(frozen=True)
class Batch:
    features: list[Floats]  # for each group (sequences, epochs, leads, features)
    labels: Labels


class Sequences:
    """Only a sequence's last epochs go through the network; its past makes up the leads' baselines.

    Wake is the card's first class.
    """

    def __init__(self, nights: Sequence[Night], card: Card, noise: Sequence[NoisyLead] = ()) -> None:
        nights = [night.epochs(night.has_eeg) for night in nights]
        self._montages = Montages(nights, groups_of(card), noise)
        self._labels = np.concatenate([night.labels for night in nights])
        self._lengths = np.array([len(night) for night in nights])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._sleep_onsets = np.array([np.argmax(night.labels > 0) for night in nights])
        self._wake_rows = np.flatnonzero(self._labels == 0)
        self._wake_counts = np.array([np.sum(night.labels == 0) for night in nights])
        self._wake_starts = np.cumsum(self._wake_counts) - self._wake_counts
        self._chances = night_chances(nights, card.classes)

    def draw(self, random: np.random.Generator) -> Batch:
        each = (_N_SEQUENCES, 1)
        n_past = (MEMORY_WINDOWS - _N_EPOCHS) * random.random(each) ** 1.3
        n_past = (n_past * (random.random(each) >= _COLD_SHARE)).astype(np.int64)
        past = (n_past * (np.arange(_PAST_SAMPLES) + random.random(each)) / _PAST_SAMPLES).astype(np.int64)
        rows = self._rows(np.hstack([past, n_past + np.arange(_N_EPOCHS)]), random)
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
        each = (len(times), 1)
        night = random.choice(len(self._lengths), size=each, p=self._chances)
        length, wake_count = self._lengths[night], self._wake_counts[night]
        evening = (random.random(each) < _EVENING_SHARE) & (wake_count > 0)
        n_wake = (evening * _LONGEST_EVENING * random.random(each) ** 4).astype(np.int64)
        first = np.where(evening, self._sleep_onsets[night] - _EPOCHS_BEFORE_SLEEP, random.integers(length))
        jumps = (random.random(times.shape) < _JUMP_RATE) * random.integers(length, size=times.shape)
        rows = self._starts[night] + (first + times - n_wake + jumps.cumsum(axis=1)) % length
        wake = self._wake_starts[night] + (times + random.integers(length)) % np.maximum(wake_count, 1)
        awake = times < n_wake
        rows[awake] = self._wake_rows[wake[awake]]
        return rows


def night_chances(nights: Sequence[Night], classes: Sequence[str]) -> Floats:
    deep_shares = [_deep_share(night.labels, classes) for night in nights]
    weights = np.interp(deep_shares, [0, _USUAL_DEEP_SHARE], [1, _DEEP_NIGHT_WEIGHT])
    return weights / weights.sum()


def _deep_share(labels: Labels, classes: Sequence[str]) -> float:
    return np.sum(labels == classes.index("N3")) / max(np.sum(labels > 0), 1) if "N3" in classes else 0.0
