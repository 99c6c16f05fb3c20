"""Which examples are held out, and how often the others are drawn."""

from collections import defaultdict
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.neighbors import NearestNeighbors

from ...models.papers.model import Floats
from ..metrics import Labels
from ..splits import held_out_persons
from .examples import Examples

Split = Literal["persons", "segments"]

_SMOTE_NEIGHBOURS = 5


def divided(examples: Examples, split: Split, share: float, *, seed: int) -> tuple[Examples, Examples]:
    """The kept part and the held-out part. Persons are drawn within each diagnosis; the only one of a kind is kept."""
    if split == "segments":
        is_held = np.random.default_rng(seed).permutation(len(examples)) < share * len(examples)
    else:
        groups = defaultdict(set)
        for person, diagnosis in {night.person: night.diagnosis for night in examples.used_nights()}.items():
            groups[diagnosis].add(person)
        drawn = (held_out_persons(group, share, seed=seed) for group in groups.values() if len(group) > 1)
        held = set().union(*drawn)
        is_held = np.array([night.person in held for night in examples.nights])[examples.night_numbers]
    return examples[~is_held], examples[is_held]


def balanced_shares(*levels: Labels | NDArray[np.bool_]) -> NDArray[np.float64]:
    """Chances of being drawn that make the kinds of the first level equal, those of the second within each, etc."""
    kinds, *further = levels
    shares = np.empty(len(kinds))
    names = np.unique(kinds)
    for name in names:
        inside = kinds == name
        within = balanced_shares(*(level[inside] for level in further)) if further else 1 / inside.sum()
        shares[inside] = within / len(names)
    return shares


def smote(rows: Floats, count: int, random: np.random.Generator) -> Floats:
    """One class's rows, and new ones up to `count`: each lies between a row and one of its nearest neighbours."""
    n_new = count - len(rows)
    n_neighbours = min(_SMOTE_NEIGHBOURS, len(rows) - 1)
    if n_new <= 0 or not n_neighbours:
        return rows
    neighbours = np.asarray(NearestNeighbors(n_neighbors=n_neighbours).fit(rows).kneighbors(return_distance=False))
    starts = random.integers(len(rows), size=n_new)
    ends = neighbours[starts, random.integers(n_neighbours, size=n_new)]
    between = rows[starts] + random.random((n_new, 1)) * (rows[ends] - rows[starts])
    return np.concatenate([rows, between]).astype(np.float32)
