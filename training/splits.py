"""Splits by person: two nights of one sleeper are so alike that they must stay on the same side."""

from collections.abc import Iterable

import numpy as np

from ..core.errors import InputError


def person_folds(persons: Iterable[str], n_folds: int, *, seed: int) -> list[set[str]]:
    """Every person in exactly one fold. There are fewer folds when there are fewer persons."""
    shuffled = _shuffled(persons, seed)
    n_folds = min(n_folds, len(shuffled))
    return [set(shuffled[fold::n_folds]) for fold in range(n_folds)]


def held_out_persons(persons: Iterable[str], share: float, *, seed: int) -> set[str]:
    """About `share` of the persons; at least one, and never all."""
    shuffled = _shuffled(persons, seed)
    return set(shuffled[: min(max(round(share * len(shuffled)), 1), len(shuffled) - 1)])


def _shuffled(persons: Iterable[str], seed: int) -> list[str]:
    distinct = sorted(set(persons))
    if len(distinct) < 2:
        raise InputError("the data holds one person, and a model is tested on people it has not seen; add another")
    return [distinct[place] for place in np.random.default_rng(seed).permutation(len(distinct))]
