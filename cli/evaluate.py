"""`somnoscope evaluate`."""

import json
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..core.stages import UNSCORED
from .figures import SIMULATED_NOTE, figure, table
from .options import PATH, EngineChoices, coding_option, engine_options

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_COLUMNS = {
    "count": "epochs",
    "kappa": "kappa",
    "accuracy": "accuracy",
    "macro_f1": "macro F1",
    "calibration_error": "calibration",
    "changes_per_hour": "changes/h",
    "true_changes_per_hour": "given/h",
}
_SLEEP_COLUMNS = {
    "bias": "bias",
    "typical_error": "typical error",
    "error_90": "9 in 10 within",
    "nights": "nights",
    "only_stager": "only stager",
    "only_given": "only given",
    "neither": "neither",
}
_SLEEP_NOTE = (
    "Bias is the mean of stager minus given. Half of the nights are within the typical error.\n"
    "The last three columns count the nights that are left out, by which side has the statistic."
)


@click.command("evaluate")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the figures into this .png, .svg or .pdf file.")
@click.option("--pieces", type=click.IntRange(1), metavar="MIN", help="Start the stager cold every so many minutes.")
@coding_option
@engine_options
def command(
    folder: Path, as_json: bool, plot: Path | None, pieces: int | None, coding: str | None, choices: EngineChoices
) -> None:
    """Compare a stager with the hypnograms in DIR, which holds recordings or feature tables."""
    from ..training.evaluate_folder import evaluate

    if plot and (plot.suffix.lower() not in _PLOT_SUFFIXES or not plot.parent.is_dir()):
        raise InputError(f"cannot draw into {plot}; name a {', '.join(_PLOT_SUFFIXES)} file in a folder that exists")
    setup = choices.setup()
    stager, *others = setup.models or []
    if others:
        raise InputError("evaluate compares one stager with hypnograms; give one --model, whose task is staging")
    evaluation = evaluate(folder, stager, setup, coding=coding, piece_s=pieces and 60 * pieces)
    report = evaluation.report() | {"model": {"name": stager.card.name, "version": stager.card.version}}
    if not report["count"]:
        raise InputError(
            f"no recorded epoch in {folder} has a stage to compare with; check the hypnograms and --coding"
        )
    click.echo(json.dumps(report) if as_json else _as_text(report))
    if plot:
        from ..training.evaluation_plot import plot_evaluation

        plot_evaluation(evaluation, plot)


def _as_text(report: dict[str, Any]) -> str:
    nights = [*report["nights"], report | {"name": "pooled"}]
    by_night = [[night["name"], *(figure(night[key]) for key in _COLUMNS)] for night in nights]
    by_stage = [
        [name, *map(str, counts), figure(report["f1"][name])]
        for name, counts in zip(report["classes"], report["confusion"], strict=True)
    ]
    by_statistic = [
        [name, *(figure(errors[key]) for key in _SLEEP_COLUMNS)] for name, errors in report["sleep_errors"].items()
    ]
    parts = [
        table([["night", *_COLUMNS.values()], *by_night]),
        table([["given \\ stager", *report["classes"], UNSCORED, "F1"], *by_stage]),
        table([["statistic", *_SLEEP_COLUMNS.values()], *by_statistic]),
        _SLEEP_NOTE,
    ]
    return "\n\n".join([*parts, SIMULATED_NOTE] if report["simulated"] else parts)
