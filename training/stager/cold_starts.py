"""Short training sequences with no past. Long ones hold too few first minutes, and most of those are awake."""

from collections.abc import Sequence

import numpy as np

from ...models.card import Card
from ...models.stager.baseline import Floats, contribution, lead_features
from ...models.stager.layout import groups_of
from ..metrics import NO_LABEL
from .montages import Montages
from .night import Night
from .raw_signals import NoisyLead
from .sequences import Batch, Indices, night_chances

_N_EPOCHS = 16
_N_FROM_NIGHTS = 32
_N_FROM_FRAGMENTS = 6

# How often a sequence begins in each stage. Five bands with no past cannot always tell noisy sleep from wake, so less
# wake here means fewer sleepers called awake, and more wakers called asleep.
_START_WEIGHTS = {"W": 0.26, "N1": 0.06, "N2": 0.38, "N3": 0.08, "NREM": 0.52, "REM": 0.22}
_EVENING_WEIGHT = 4.0  # of wake before the first sleep, in which most real recordings begin, against later wake
_FRAGMENT_WAKE_WEIGHT = 2.0  # against each stage of sleep


class ColdStarts:
    """Wake is the card's first class."""

    def __init__(
        self, nights: Sequence[Night], card: Card, noise: Sequence[NoisyLead] = (), fragments: Sequence[Night] = ()
    ) -> None:
        nights = [night.epochs(night.has_eeg) for night in nights]
        self._montages = Montages([*nights, *fragments], groups_of(card), noise)
        self._labels = np.concatenate([night.labels for night in (*nights, *fragments)])
        lengths = [len(night) for night in nights]
        self._last_rows = np.repeat(np.cumsum(lengths) - 1, lengths)  # for each row, that of its night's end
        self._start_chances_so_far = _start_chances(nights, card.classes).cumsum()
        self._runs = _runs_of_one_stage(fragments, first_row=sum(lengths))
        weights = np.array([_FRAGMENT_WAKE_WEIGHT if self._labels[run[0]] == 0 else 1.0 for run in self._runs])
        self._run_chances = weights / weights.sum()

    def draw(self, random: np.random.Generator) -> Batch:
        rows = np.concatenate([self._night_rows(random), self._fragment_rows(random)])
        log_powers = self._montages.draw(rows, random)
        features = [lead_features(log_power, contribution(log_power).cumsum(axis=1)) for log_power in log_powers]
        return Batch(features, self._labels[rows])

    def _night_rows(self, random: np.random.Generator) -> Indices:
        so_far = self._start_chances_so_far
        firsts = so_far.searchsorted(so_far[-1] * random.random((_N_FROM_NIGHTS, 1)))
        return np.minimum(firsts + np.arange(_N_EPOCHS), self._last_rows[firsts])

    def _fragment_rows(self, random: np.random.Generator) -> Indices:
        """A sequence keeps to one stage: fragments lack the stages in between."""
        chosen = random.choice(len(self._runs), _N_FROM_FRAGMENTS, p=self._run_chances) if self._runs else []
        runs = [self._runs[at] for at in chosen]
        rows = [run.take(random.integers(len(run)) + np.arange(_N_EPOCHS), mode="wrap") for run in runs]
        return np.array(rows, np.int64).reshape(-1, _N_EPOCHS)


def _start_chances(nights: Sequence[Night], classes: Sequence[str]) -> Floats:
    """For each epoch of all nights, up to a factor."""
    of_nights = []
    for night, chance in zip(nights, night_chances(nights, classes), strict=True):
        is_evening = np.cumsum(night.labels > 0) == 0
        of_nights.append(chance * np.where(is_evening, _EVENING_WEIGHT, 1.0))
    weights = np.concatenate(of_nights)
    labels = np.concatenate([night.labels for night in nights])
    chances = np.zeros(len(labels))
    for label, stage in enumerate(classes):
        of_stage = weights[labels == label]
        chances[labels == label] = _START_WEIGHTS[stage] * of_stage / of_stage.sum()
    return chances


def _runs_of_one_stage(fragments: Sequence[Night], *, first_row: int) -> list[Indices]:
    """The rows of each person's epochs of each stage."""
    runs = []
    for fragment in fragments:
        labels = np.unique(fragment.labels[fragment.labels != NO_LABEL])
        runs += [first_row + np.flatnonzero(fragment.labels == label) for label in labels]
        first_row += len(fragment)
    return runs
