"""From stage names to places among a model's classes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.stages import HUMAN_STAGES, NREM_STAGES, RODENT_STAGES
from .metrics import NO_LABEL, Labels


def stage_set_of(nights: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The three stages if any night mostly leaves NREM undivided; else the five."""
    undivided = any(2 * stages.count("NREM") > sum(stage in NREM_STAGES for stage in stages) for stages in nights)
    return RODENT_STAGES if undivided else HUMAN_STAGES


def labels_of(stages: Iterable[str], classes: Sequence[str]) -> Labels:
    """N1, N2 and N3 count as NREM where that is a class. Any other stage that is no class gets `NO_LABEL`."""
    places = {name: place for place, name in enumerate(classes)}
    if "NREM" in places:
        places = dict.fromkeys(NREM_STAGES, places["NREM"]) | places
    return np.array([places.get(stage, NO_LABEL) for stage in stages], np.int64)


def regrouped(probabilities: NDArray[np.floating], classes: Sequence[str], into: Sequence[str]) -> NDArray[np.floating]:
    """(epochs, classes) -> (epochs, into), adding up the stages that fall together."""
    return probabilities @ (labels_of(classes, into)[:, None] == np.arange(len(into)))
