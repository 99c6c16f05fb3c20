"""The usual statistics of a hypnogram, whole or still growing."""

from collections.abc import Sequence

import numpy as np

from .sleep_onset import Confidence, find_onsets
from .stages import EPOCH_S, HUMAN_STAGES, SLEEP_STAGES, UNSCORED


def sleep_statistics(
    stages: Sequence[str],
    *,
    epoch_s: float = EPOCH_S,
    stage_set: Sequence[str] = HUMAN_STAGES,
    confidence: Confidence | None = None,
) -> dict[str, float | None]:
    """Statistics of the epochs from lights off to lights on; None where there is nothing to measure yet.

    Unscored epochs are neither sleep nor wake: they count towards latencies, which are clock time, and not towards
    efficiency. Wake after sleep onset runs to the last epoch, as in the AASM's definition. Shares are from 0 to 1.

    Give `confidence` when stages are a model's. The latencies, wake after onset, awakenings and stage changes then
    count from the onsets of `find_onsets`. Total sleep, efficiency and each stage's minutes and share always count the
    whole hypnogram, as it is drawn. So a doubtful epoch of sleep before the onset is in total sleep and also within
    the latency, and the wake that follows it is no awakening.
    """
    names = np.asarray(stages, dtype=str)
    minutes = epoch_s / 60
    n_sleep = np.isin(names, list(SLEEP_STAGES)).sum()
    n_scored = n_sleep + (names == "W").sum()
    onset, rem_onset = find_onsets(names, confidence, epoch_s=epoch_s)
    since_onset = names[:0] if onset is None else names[onset:]
    since_onset = since_onset[since_onset != UNSCORED]
    changes = since_onset[1:] != since_onset[:-1]
    awakenings = (changes & (since_onset[1:] == "W")).sum()
    sleep_hours = n_sleep * minutes / 60
    values = {
        "recording_min": len(names) * minutes,
        "unscored_min": (len(names) - n_scored) * minutes,
        "total_sleep_min": n_sleep * minutes if n_scored else None,
        "sleep_latency_min": None if onset is None else onset * minutes,
        "rem_latency_min": None if onset is None or rem_onset is None else (rem_onset - onset) * minutes,
        "waso_min": None if onset is None else (since_onset == "W").sum() * minutes,
        "efficiency": n_sleep / n_scored if n_scored else None,
        "awakenings": None if onset is None else awakenings,
        "awakenings_per_h": None if onset is None else awakenings / sleep_hours,
        "stage_changes_per_h": None if onset is None else changes.sum() / sleep_hours,
    }
    for stage in stage_set:
        count = (names == stage).sum()
        values[f"{stage.lower()}_min"] = count * minutes if n_scored else None
        if stage in SLEEP_STAGES:
            values[f"{stage.lower()}_share"] = count / n_sleep if n_sleep else None
    return {name: None if value is None else round(float(value), 4) for name, value in values.items()}
