"""Each person's night in several versions, cut at several lengths, and encoded once for all models."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.random import Generator

from ...core.stages import EPOCH_S
from ...models.disorder_features import Codes, first_scored_length
from .people import CLASSES, Person
from .stager_errors import StagerErrors

Encoder = Callable[[Codes], np.ndarray]

# Tests use the experts' hypnogram and imitations of the stager's, cut at these hours after the first score.
TEST_VERSIONS = ("expert", "stager 1", "stager 2", "stager 3")
TEST_LENGTHS = {"first score": 0, "+1 h": 1, "+2 h": 2, "+4 h": 4, "whole night": 24}

_TRAINING_VERSIONS = (2, 8)  # the experts' own, and imitations
_TRAINING_CUTS = 5


class Examples:
    def __init__(self, people: Sequence[Person], errors: StagerErrors | None, random: Generator) -> None:
        self.people = people
        self.labels = np.array([CLASSES.index(person.diagnosis) for person in people])
        self.in_cap = np.array([person.source == "cap" for person in people])
        self._cuts = {
            "training": [
                [codes[:length] for codes in versions for length in _random_lengths(codes, random)]
                for versions in _versions(people, *_TRAINING_VERSIONS, errors, random)
            ],
            "test": [
                [codes[:length] for codes in versions for length in _test_lengths(codes)]
                for versions in _versions(people, 1, len(TEST_VERSIONS) - 1, errors, random)
            ],
        }
        self._encoded: dict[tuple[str, Encoder], list[list[np.ndarray]]] = {}

    def encoded(self, purpose: str, encode: Encoder, persons: Iterable[int]) -> list[np.ndarray]:
        """The `training` or `test` cuts of these people, equally many of each, one person after another."""
        if (purpose, encode) not in self._encoded:
            self._encoded[purpose, encode] = [list(map(encode, cuts)) for cuts in self._cuts[purpose]]
        return [cut for person in persons for cut in self._encoded[purpose, encode][person]]


def _versions(
    people: Sequence[Person], n_experts: int, n_imitations: int, errors: StagerErrors | None, random: Generator
) -> list[tuple[Codes, ...]]:
    versions = []
    for number in range(n_experts + n_imitations):
        experts = [person.scorings[number % len(person.scorings)] for person in people]
        imitated = errors.imitate(experts, random) if errors and number >= n_experts else experts
        versions.append([codes if first_scored_length(codes) else experts[row] for row, codes in enumerate(imitated)])
    return list(zip(*versions, strict=True))


def _random_lengths(codes: Codes, random: Generator) -> np.ndarray:
    shares = (np.arange(_TRAINING_CUTS) + random.random(_TRAINING_CUTS)) / _TRAINING_CUTS
    return np.interp(shares, [0, 1], [first_scored_length(codes) or 0, len(codes)]).astype(int)


def _test_lengths(codes: Codes) -> list[int]:
    return [(first_scored_length(codes) or 0) + round(hours * 3600 / EPOCH_S) for hours in TEST_LENGTHS.values()]
