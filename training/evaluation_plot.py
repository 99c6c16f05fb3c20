"""An evaluation as one picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..core.stages import UNSCORED
from .evaluation import Evaluation, StagedNight
from .evaluation_events import ROWS, ComparedNight, events_report
from .metrics import NO_LABEL, agreement, answers_of, reliability

_OURS = "#0072b2"
_GIVEN = "#444444"
_PLOTTED_INDICES = {
    "ahi": "o",
    "ahi_recording": "o",
    "odi3": "s",
    "odi3_recording": "s",
    "arousal_index": "^",
    "plm_index": "D",
    "plm_index_recording": "D",
    "cap_a_index": "v",
}


def plot_evaluation(evaluation: Evaluation, path: Path) -> None:
    """The stages above the events, as far as each was compared."""
    parts = [_stages] if evaluation.report()["count"] else []
    parts += [_events] if evaluation.compared else []
    figure = Figure(figsize=(13, 8 * len(parts)), layout="constrained")
    for draw, part in zip(parts, figure.subfigures(len(parts), squeeze=False).flat, strict=True):
        draw(part, evaluation)
    if evaluation.simulated:
        figure.suptitle("Simulated data: these figures say nothing about accuracy on people")
    figure.savefig(path, dpi=110)


def _stages(figure: SubFigure, evaluation: Evaluation) -> None:
    """Confusion, calibration, each night's kappa, and both hypnograms of the median night."""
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


def _events(figure: SubFigure, evaluation: Evaluation) -> None:
    """Agreement by kind, each night's indices, the severity classes, and the events of the median night."""
    axes = figure.subplot_mosaic("ABC;DDD", height_ratios=[3, 2.4])
    report = events_report(evaluation.compared)
    _agreement_by_kind(axes["A"], report["events"])
    _indices(axes["B"], evaluation.compared)
    if severity := report["severity"]:
        _table_of_counts(axes["C"], np.array(severity["confusion"]), severity["classes"], severity["classes"])
        axes["C"].set(title="Nights by AHI", xlabel="Ours", ylabel="Scorer")
    else:
        _say_not_compared(axes["C"], "Nights by AHI")
    _event_lanes(axes["D"], evaluation.compared)


def _agreement_by_kind(axes: Axes, rows: dict[str, dict[str, Any]]) -> None:
    for key, colour, shift in (("precision", "#56b4e9", -0.27), ("recall", "#e69f00", 0), ("f1", _OURS, 0.27)):
        shares = [np.nan if row[key] is None else row[key] for row in rows.values()]
        bars = axes.barh(np.arange(len(rows)) + shift, shares, 0.27, color=colour, label=key.capitalize())
        axes.bar_label(bars, fmt="%.2f", fontsize=7, padding=2)
    for place, row in enumerate(rows.values()):
        if row["f1"] is None:
            axes.text(
                0.02, place, "none on either side" if row["nights"] else "not compared", va="center", color="grey"
            )
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(title="Events", xlim=(0, 1.1), ylim=(len(rows) - 0.5, -0.5))
    axes.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.06), frameon=False, fontsize=8)


def _indices(axes: Axes, nights: Sequence[ComparedNight]) -> None:
    by_night = [night.index_pairs() for night in nights]
    for name, marker in _PLOTTED_INDICES.items():
        pairs = [pairs[name] for pairs in by_night if None not in pairs.get(name, [None])]
        if pairs:
            ours, given = np.array(pairs).T
            axes.scatter(given, ours, marker=marker, label=name, clip_on=False)
    if not axes.collections:
        _say_not_compared(axes, "Indices")
        return
    top = 1.05 * max(*axes.dataLim.max, 5)
    axes.plot([0, top], [0, top], color=_GIVEN, linewidth=0.8)
    axes.set(title="Indices of each night, per hour", xlabel="Scorer", ylabel="Ours", xlim=(0, top), ylim=(0, top))
    axes.legend(frameon=False)


def _event_lanes(axes: Axes, nights: Sequence[ComparedNight]) -> None:
    def kinds_of(night: ComparedNight) -> list[str]:
        return [row for row, kinds in ROWS.items() if kinds == {row} and not night.obstacle(kinds)]

    def f1(night: ComparedNight) -> float:
        return night.counts(set(kinds_of(night))).figures()["f1"] or 0

    ranked = sorted(filter(kinds_of, nights), key=f1)
    if not ranked:
        _say_not_compared(axes, "Events of the median night")
        return
    night = ranked[len(ranked) // 2]
    kinds = kinds_of(night)
    for place, kind in enumerate(kinds):
        for events, colour, shift in zip(night.sides({kind}), (_GIVEN, _OURS), (-0.35, 0.02), strict=True):
            spans = [(event.onset_s / 3600, event.duration_s / 3600) for event in events]
            axes.broken_barh(spans, (place + shift, 0.33), color=colour, linewidth=0.4)
    axes.set_yticks(range(len(kinds)), kinds)
    axes.set_title(f"The median night, {night.name}: the scorer above, ours below", parse_math=False)
    axes.set(xlabel="Hours", ylim=(len(kinds) - 0.5, -0.5))
    axes.set_xlim(left=0)


def _say_not_compared(axes: Axes, title: str) -> None:
    axes.text(0.5, 0.5, "not compared", ha="center", color="grey", transform=axes.transAxes)
    axes.set(title=title, xticks=[], yticks=[])


def _confusion(axes: Axes, evaluation: Evaluation) -> None:
    classes = evaluation.classes
    _table_of_counts(axes, np.array(evaluation.figures()["confusion"]), classes, [*classes, UNSCORED])
    axes.set(title="Epochs", xlabel="Stager", ylabel="Given")


def _table_of_counts(axes: Axes, counts: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> None:
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(
            column, row, str(count), ha="center", va="center", color="white" if shares[row, column] > 0.5 else "black"
        )
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)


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
