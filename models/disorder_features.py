"""What the disorder models see of a hypnogram so far. Codes are places in `HUMAN_STAGES`, and -1 for unscored."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.stages import EPOCH_S, HUMAN_STAGES

Codes = NDArray[np.int8]

W, N1, N2, N3, REM = range(5)
LEAST_SLEEP_EPOCHS = 120
BLOCK_EPOCHS = 10

_CODE_OF = {stage: code for code, stage in enumerate(HUMAN_STAGES)}
_EPOCH_MIN = EPOCH_S / 60


def codes_of(stages: Sequence[str]) -> Codes:
    return np.array([_CODE_OF.get(stage, -1) for stage in stages], dtype=np.int8)


def first_scored_length(codes: Codes) -> int | None:
    """The number of epochs after which there is enough sleep for a score."""
    asleep = np.flatnonzero(codes > W)
    return int(asleep[LEAST_SLEEP_EPOCHS - 1]) + 1 if len(asleep) >= LEAST_SLEEP_EPOCHS else None


def statistics(codes: Codes) -> dict[str, float]:
    """Of a hypnogram with some sleep. Skewed values are on a log or root scale; unscored epochs are left out."""
    scored = codes[codes >= W]
    onset = int(np.argmax(scored > W))
    night = scored[onset:]
    minutes = np.bincount(night, minlength=5) * _EPOCH_MIN
    sleep_h = minutes[N1:].sum() / 60
    starts = np.flatnonzero(np.diff(night, prepend=-1))
    bouts = night[starts]
    bout_min = np.diff(starts, append=len(night)) * _EPOCH_MIN
    changes = np.bincount(bouts[:-1] * 5 + bouts[1:], minlength=25).reshape(5, 5)

    def latency_min(stage: int) -> float:
        return np.argmax(night == stage) * _EPOCH_MIN if minutes[stage] else len(night) * _EPOCH_MIN

    def mean_bout_min(stage: int, usual_min: float) -> float:
        return (minutes[stage] + usual_min) / (np.sum(bouts == stage) + 1)

    values = {
        "sleep": np.log(sleep_h),
        "sleep_latency": np.log(min(onset * _EPOCH_MIN, 120) + 5),
        "rem_latency": np.log(min(latency_min(REM), 240) + 10),
        "early_rem": latency_min(REM) < 30,
        "n3_latency": np.log(min(latency_min(N3), 120) + 10),
        "wake": np.log(minutes[W] / sleep_h + 1),
        "longest_wake": np.log(bout_min[bouts == W].max(initial=0) + 2),
        "long_awakenings": np.sqrt(np.sum(bout_min[bouts == W] >= 5) / sleep_h),
        "n1_share": np.sqrt(minutes[N1] / 60 / sleep_h),
        "n2_share": minutes[N2] / 60 / sleep_h,
        "n3_share": minutes[N3] / 60 / sleep_h,
        "rem_share": minutes[REM] / 60 / sleep_h,
        "awakenings": np.sqrt(changes[:, W].sum() / sleep_h),
        "stage_changes": np.sqrt(changes.sum() / sleep_h),
        "rem_from_wake_or_n1": np.sqrt(changes[[W, N1], REM].sum() / sleep_h),
        "waking_from_n3": np.sqrt(changes[N3, [W, N1]].sum() / sleep_h),
        "n2_bouts": np.log(mean_bout_min(N2, 6)),
        "n3_bouts": np.log(mean_bout_min(N3, 10)),
        "rem_bouts": np.log(mean_bout_min(REM, 10)),
    }
    return {name: float(value) for name, value in values.items()}


def statistics_vector(codes: Codes) -> NDArray[np.float32]:
    return np.array(list(statistics(codes).values()), dtype=np.float32)


def transition_blocks(codes: Codes) -> NDArray[np.uint8]:
    """(blocks, 25): how often each stage followed each, in every five minutes of scored epochs."""
    scored = codes[codes >= W].astype(np.int64)
    block = np.arange(len(scored) - 1) // BLOCK_EPOCHS
    counts = np.bincount(block * 25 + scored[:-1] * 5 + scored[1:], minlength=(block[-1] + 1) * 25)
    return counts.reshape(-1, 25).astype(np.uint8)
