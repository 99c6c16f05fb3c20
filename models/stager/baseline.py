"""A lead's band powers, set against that lead's own past. No feature depends on the gain.

Log powers have the shape (..., bands), and are NaN where the lead is absent. A baseline has the shape
(..., 3, bands): the number of windows so far, the sum of their log powers, and the sum of their squares.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

MEMORY_WINDOWS = 1000  # beyond this, old windows fade, so that a recording of days looks like one of a night
_PRIOR_WINDOWS = 10.0
_PRIOR_VARIANCE = 0.5
_LIMIT = 6.0


def feature_count(n_bands: int) -> int:
    return 3 * n_bands + 2


def contribution(log_power: Floats) -> Floats:
    """What a window adds to its lead's baseline."""
    present = ~np.isnan(log_power)
    values = np.where(present, log_power, 0)
    return np.stack([present, values, values * values], axis=-2)


def advanced(baseline: Floats, log_powers: Floats) -> Floats:
    """The baseline after each window in turn. `log_powers` and the result have the windows as a further, first axis."""
    added = contribution(log_powers)
    is_present = added[..., :1, :]
    counts = baseline[..., :1, :] + is_present.cumsum(axis=0)
    if counts.max() <= MEMORY_WINDOWS:
        added[0] += baseline
        return added.cumsum(axis=0)
    # Each window beyond the limit is added, and then everything shrinks so that the count is at the limit again.
    shrinking = np.where((counts > MEMORY_WINDOWS + 0.5) & (is_present > 0), MEMORY_WINDOWS / (MEMORY_WINDOWS + 1), 1.0)
    shrunk = shrinking.cumprod(axis=0)
    return shrunk * (baseline + (added * (shrinking / shrunk)).cumsum(axis=0))


def lead_features(log_power: Floats, baseline: Floats) -> Floats:
    """(..., features): whether the lead is there, its age, the spectrum's shape, and each band's z-score and spread.

    `baseline` includes the window itself. An absent lead's features are all zero.
    """
    count = np.maximum(baseline[..., 0, :], 1)
    mean = baseline[..., 1, :] / count
    scatter = baseline[..., 2, :] - count * mean * mean
    spread = np.sqrt((scatter + _PRIOR_WINDOWS * _PRIOR_VARIANCE) / (count + _PRIOR_WINDOWS))
    present = ~np.isnan(log_power[..., :1])
    age = np.log(count[..., :1]) / 2 - 2
    features = np.concatenate([present, age, shape_of(log_power), (log_power - mean) / spread, 2 * np.log(spread)], -1)
    return np.where(present, features.clip(-_LIMIT, _LIMIT), 0)


def shape_of(log_power: Floats) -> Floats:
    return log_power - log_power.mean(axis=-1, keepdims=True)
