"""An evaluation as one picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.stages import UNSCORED
from .evaluation import Evaluation, StagedNight
from .metrics import NO_LABEL, agreement, answers_of, reliability

_OURS, _GIVEN = "#0072b2", "#444444"


def plot_evaluation(evaluation: Evaluation, path: Path) -> None:
    """Confusion, calibration, each night's kappa, and both hypnograms of the median night."""
    figure = Figure(figsize=(13, 8), layout="constrained")
    axes = figure.subplot_mosaic("ABC;DDD;EEE", height_ratios=[3, 1.2, 1.2])
    kappas = [
        agreement(night.truth, night.probabilities, evaluation.classes)["kappa"] or 0 for night in evaluation.nights
    ]
    _confusion(axes["A"], evaluation)
    _calibration(axes["B"], evaluation.pooled())
    axes["C"].plot(range(1, len(kappas) + 1), sorted(kappas), "o", color=_OURS, markersize=4)
    axes["C"].set(title="Kappa of each night", xlabel="Nights, worst first", ylim=(min(0, *kappas) - 0.02, 1))
    axes["C"].locator_params(axis="x", integer=True, min_n_ticks=1)
    night = evaluation.nights[np.argsort(kappas)[len(kappas) // 2]]
    _hypnogram(axes["D"], evaluation, night.truth, _GIVEN)
    _hypnogram(axes["E"], evaluation, answers_of(night.probabilities), _OURS)
    axes["D"].set(title="The median night", ylabel="Given")
    axes["E"].set(xlabel="Hours", ylabel="Stager")
    if evaluation.simulated:
        figure.suptitle("Simulated data: these figures say nothing about accuracy on people")
    figure.savefig(path, dpi=110)


def _confusion(axes: Axes, evaluation: Evaluation) -> None:
    counts, classes = np.array(evaluation.figures()["confusion"]), evaluation.classes
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(
            column, row, str(count), ha="center", va="center", color="white" if shares[row, column] > 0.5 else "black"
        )
    axes.set_xticks(range(len(classes) + 1), [*classes, UNSCORED])
    axes.set_yticks(range(len(classes)), classes)
    axes.set(title="Epochs", xlabel="Stager", ylabel="Given")


def _calibration(axes: Axes, pooled: StagedNight) -> None:
    confidence, accuracy, count = reliability(pooled.truth, pooled.probabilities).T
    axes.plot([0, 1], [0, 1], color=_GIVEN, linewidth=0.8)
    axes.scatter(confidence, accuracy, s=10 + 400 * count / max(count.sum(), 1), color=_OURS)
    axes.set(title="Calibration", xlabel="Confidence", ylabel="Accuracy")


def _hypnogram(axes: Axes, evaluation: Evaluation, labels: np.ndarray, colour: str) -> None:
    top_down = sorted(evaluation.classes, key=lambda name: {"W": 0, "REM": 1}.get(name, 2))
    depth = np.array([top_down.index(name) for name in evaluation.classes])
    hours = np.arange(len(labels)) * evaluation.epoch_s / 3600
    axes.step(hours, np.where(labels == NO_LABEL, np.nan, depth[labels]), where="post", color=colour, linewidth=1)
    axes.set_yticks(range(len(top_down)), top_down)
    axes.set(ylim=(len(top_down) - 0.5, -0.5), xlim=(0, max(len(labels), 1) * evaluation.epoch_s / 3600))
