"""Feature tables as the reduced `lstm-fusion` reads them: wavelet and spectral features of one EEG lead."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.stages import HUMAN_STAGES, UNSCORED
from ...models.papers.fusion_features import TABLE_GROUPS
from ..table_files import load_table
from .recipe import in_sleep_period


def read_feature_table(path: Path) -> tuple[NDArray[np.float64], NDArray[np.str_]]:
    """The features and the stages of the sleep period's epochs."""
    table = load_table(path, ["stage", *TABLE_GROUPS])
    try:
        stages = np.array([*HUMAN_STAGES, UNSCORED])[table["stage"]]
        groups = [table[group].reshape(len(stages), size) for group, size in TABLE_GROUPS.items()]
        features = np.hstack(groups).astype(float)
    except (LookupError, ValueError, TypeError) as error:
        raise InputError(f"{path} is no feature table; it needs stage, {', '.join(TABLE_GROUPS)}") from error
    kept = in_sleep_period(stages) & np.isfinite(features).all(axis=1)
    return features[kept], stages[kept]
