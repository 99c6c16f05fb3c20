"""The usual statistics of a hypnogram, whole or still growing."""

from collections.abc import Sequence

import numpy as np

from .stages import EPOCH_S, HUMAN_STAGES, SLEEP_STAGES, UNSCORED


def sleep_statistics(
    stages: Sequence[str], *, epoch_s: float = EPOCH_S, stage_set: Sequence[str] = HUMAN_STAGES
) -> dict[str, float | None]:
    """Statistics of the epochs from lights off to lights on; None where there is nothing to measure yet.

    Unscored epochs are neither sleep nor wake: they count towards latencies, which are clock time, and not towards
    efficiency. Wake after sleep onset runs to the last epoch, as in the AASM's definition. Shares are from 0 to 1.
    """
    names = np.asarray(stages, dtype=str)
    minutes = epoch_s / 60
    asleep, awake = np.isin(names, list(SLEEP_STAGES)), names == "W"
    sleep_epochs, rem_epochs = np.flatnonzero(asleep), np.flatnonzero(names == "REM")
    n_sleep, n_scored = len(sleep_epochs), len(sleep_epochs) + awake.sum()
    onset = sleep_epochs[0] if n_sleep else None
    since_onset = names[onset:] if n_sleep else names[:0]
    since_onset = since_onset[since_onset != UNSCORED]
    changes = since_onset[1:] != since_onset[:-1]
    awakenings = (changes & (since_onset[1:] == "W")).sum()
    sleep_hours = n_sleep * minutes / 60
    values = {
        "recording_min": len(names) * minutes,
        "unscored_min": (len(names) - n_scored) * minutes,
        "total_sleep_min": n_sleep * minutes if n_scored else None,
        "sleep_latency_min": None if onset is None else onset * minutes,
        "rem_latency_min": (rem_epochs[0] - sleep_epochs[0]) * minutes if len(rem_epochs) else None,
        "waso_min": None if onset is None else awake[onset:].sum() * minutes,
        "efficiency": n_sleep / n_scored if n_scored else None,
        "awakenings": awakenings if n_sleep else None,
        "awakenings_per_h": awakenings / sleep_hours if n_sleep else None,
        "stage_changes_per_h": changes.sum() / sleep_hours if n_sleep else None,
    }
    for stage in stage_set:
        count = (names == stage).sum()
        values[f"{stage.lower()}_min"] = count * minutes
        if stage in SLEEP_STAGES:
            values[f"{stage.lower()}_share"] = count / n_sleep if n_sleep else None
    return {name: None if value is None else round(float(value), 4) for name, value in values.items()}
