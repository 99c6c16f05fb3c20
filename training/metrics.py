"""How well answers agree with the truth. Labels are places among the classes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int64]

NO_LABEL = -1
_CALIBRATION_BINS = 15


def agreement(truth: Labels, probabilities: NDArray[np.floating], classes: Sequence[str]) -> dict[str, Any]:
    """The figures, ready for JSON; None for one that is undefined.

    An item with `NO_LABEL` is dropped. An item whose probabilities (items, classes) are NaN got no answer, which counts
    as wrong. `confusion` has a row for each true class, and a last column for no answer.
    """
    has_label = truth != NO_LABEL
    truth = truth[has_label]
    probabilities = probabilities[has_label]
    answers = answers_of(probabilities)
    counts = np.zeros((len(classes), len(classes) + 1), np.int64)
    np.add.at(counts, (truth, answers), 1)  # NO_LABEL indexes the last column
    total = len(truth)
    hits = counts.diagonal()
    true = counts.sum(axis=1)
    answered = counts.sum(axis=0)[:-1]
    by_chance = _ratio(true @ answered, total) or 0.0
    f1 = [_ratio(2 * hit, size) for hit, size in zip(hits, true + answered, strict=True)]
    defined_f1 = [score for score in f1 if score is not None]
    return {
        "count": total,
        "accuracy": _ratio(hits.sum(), total),
        "kappa": _ratio(hits.sum() - by_chance, total - by_chance),
        "macro_f1": _ratio(sum(defined_f1), len(defined_f1)),
        "f1": dict(zip(classes, f1, strict=True)),
        "majority_accuracy": _ratio(true.max(), total),
        "calibration_error": calibration_error(truth, probabilities),
        "confusion": counts.tolist(),
    }


def answers_of(probabilities: NDArray[np.floating]) -> Labels:
    return np.where(np.isnan(probabilities).any(axis=1), NO_LABEL, probabilities.argmax(axis=1))


def reliability(truth: Labels, probabilities: NDArray[np.floating]) -> NDArray[np.float64]:
    """(bins, 3): for each bin of confidence that was used, its mean confidence, its accuracy and its count."""
    answers = answers_of(probabilities)
    judged = (truth != NO_LABEL) & (answers != NO_LABEL)
    confidence = probabilities[judged].max(axis=1)
    right = (truth == answers)[judged]
    bins = np.minimum(confidence * _CALIBRATION_BINS, _CALIBRATION_BINS - 1).astype(int)
    members = [bins == number for number in np.unique(bins)]
    rows = [[confidence[inside].mean(), right[inside].mean(), inside.sum()] for inside in members]
    return np.array(rows).reshape(-1, 3)


def calibration_error(truth: Labels, probabilities: NDArray[np.floating]) -> float | None:
    """The expected calibration error: how far confidence is from accuracy, on average."""
    confidence, accuracy, count = reliability(truth, probabilities).T
    return _ratio(np.abs(confidence - accuracy) @ count, count.sum())


def count_changes(labels: Labels) -> int:
    """Between neighbours that both have a label."""
    before = labels[:-1]
    after = labels[1:]
    return int(np.sum((before != after) & (before != NO_LABEL) & (after != NO_LABEL)))


def _ratio(part: Any, whole: Any) -> float | None:
    return round(float(part / whole), 4) if whole else None
