"""Whether an EEG spectrum has a shape that some stage had in the training data."""

import numpy as np

from ..architectures import Weights
from ..card import Card
from .baseline import Floats, shape_of

_ALLOWANCE = 0.2  # in log power: how far a band may be off through another electrode or amplifier
_FAMILIAR_SHARE = 0.995  # of the training windows

# Keys of a card's `features`. A card without them flags after five strange windows, and never for a lead's place.
STRANGENESS_RATE = "strangeness_rate"
FOREHEAD_PAIRS_ARE_UNFAMILIAR = "forehead_pairs_are_unfamiliar"

QUICK_RATE = 0.3  # two strange windows in a row raise the flag; one movement does not
_SLOW_RATE = 0.15


def strangeness_rate(card: Card) -> float:
    """The weight of the newest window in the recent share of strange ones."""
    rate = card.features.get(STRANGENESS_RATE, _SLOW_RATE)
    if not isinstance(rate, int | float) or not 0 < rate <= 1:
        raise ValueError(f"{STRANGENESS_RATE} is {rate!r}, and must be above 0 and at most 1")
    return rate


class Familiarity:
    """An ellipsoid around each stage's shapes."""

    def __init__(self, weights: Weights) -> None:
        self._centres = weights["familiar.centres"][:, None].astype(np.float64)  # (stages, 1, bands)
        self._whitening = weights["familiar.whitening"].astype(np.float64)  # (stages, bands, bands)

    def distances(self, log_power: Floats) -> Floats:
        """(..., bands) -> (...): the squared distance to the nearest stage, above 1 outside all; NaN if absent."""
        whitened = (shape_of(log_power).reshape(-1, log_power.shape[-1]) - self._centres) @ self._whitening
        return (whitened * whitened).sum(axis=-1).min(axis=0).reshape(log_power.shape[:-1])


def fit_familiarity(log_power_by_stage: list[Floats]) -> Weights:
    """Each stage's log powers are (windows, bands), and finite."""
    shapes = [shape_of(log_power) for log_power in log_power_by_stage if len(log_power)]
    allowance = _ALLOWANCE**2 * np.eye(shapes[0].shape[1])
    centres = np.array([shape.mean(axis=0) for shape in shapes])
    whitening = np.linalg.cholesky(np.linalg.inv([np.cov(shape.T, bias=True) + allowance for shape in shapes]))
    unscaled = Familiarity({"familiar.centres": centres, "familiar.whitening": whitening})
    whitening /= np.sqrt(np.quantile(unscaled.distances(np.concatenate(shapes)), _FAMILIAR_SHARE))
    return {"familiar.centres": centres.astype(np.float32), "familiar.whitening": whitening.astype(np.float32)}
