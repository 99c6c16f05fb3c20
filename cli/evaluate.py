"""`somnoscope evaluate`."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..core.stages import UNSCORED
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.scored_events.labels import KINDS
from .figures import SIMULATED_NOTE, figure, table
from .hypnogram_options import hypnogram_options
from .options import PATH, EngineChoices, engine_options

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
_EVENT_COLUMNS = {
    "nights": "nights",
    "given": "scorer",
    "found": "ours",
    "matched": "matched",
    "precision": "precision",
    "recall": "recall",
    "f1": "F1",
}
_INDEX_COLUMNS = {
    "bias": "bias",
    "typical_error": "typical error",
    "error_90": "9 in 10 within",
    "nights": "nights",
    "only_ours": "only ours",
    "only_given": "only scorer",
    "neither": "neither",
}
_EVENTS_NOTE = (
    "Events match when they overlap, one to one. Where there is a hypnogram, only those in its sleep count.\n"
    "Bias is the mean of ours minus the scorer's."
)


@click.command("evaluate")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the figures into this .png, .svg or .pdf file.")
@click.option("--pieces", type=click.IntRange(1), metavar="MIN", help="Start the stager cold every so many minutes.")
@click.option(
    "--scored",
    type=click.Choice(KINDS),
    multiple=True,
    help="The scorer looked for this kind of event, so a night without any counts as zero. May be repeated.",
)
@hypnogram_options
@engine_options
def command(
    folder: Path,
    as_json: bool,
    plot: Path | None,
    pieces: int | None,
    scored: tuple[str, ...],
    hypnograms: HypnogramOptions,
    choices: EngineChoices,
) -> None:
    """Compare stages, events and indices with a scorer's. DIR holds recordings or feature tables."""
    from ..training.evaluate_folder import evaluate

    if plot and (plot.suffix.lower() not in _PLOT_SUFFIXES or not plot.parent.is_dir()):
        raise InputError(f"cannot draw into {plot}; name a {', '.join(_PLOT_SUFFIXES)} file in a folder that exists")
    setup = choices.setup()
    stager, *others = setup.models or []
    if others:
        raise InputError("evaluate compares one stager with hypnograms; give one --model, whose task is staging")
    evaluation = evaluate(folder, stager, setup, options=hypnograms, piece_s=pieces and 60 * pieces, also_scored=scored)
    report = evaluation.report() | {"model": {"name": stager.card.name, "version": stager.card.version}}
    if not report["count"] and (report["nights"] or not report["scored_events"]):
        raise InputError(
            f"no recorded epoch in {folder} has a stage to compare with; check the hypnograms and --coding"
        )
    click.echo(json.dumps(report) if as_json else _as_text(report))
    if plot:
        from ..training.evaluation_plot import plot_evaluation

        plot_evaluation(evaluation, plot)


def _as_text(report: dict[str, Any]) -> str:
    parts = _about_stages(report) if report["count"] else []
    parts += _about_events(report["scored_events"]) if report["scored_events"] else []
    return "\n\n".join([*parts, SIMULATED_NOTE] if report["simulated"] else parts)


def _about_stages(report: dict[str, Any]) -> list[str]:
    nights = [*report["nights"], report | {"name": "pooled"}]
    by_night = [[night["name"], *(figure(night[key]) for key in _COLUMNS)] for night in nights]
    by_stage = [
        [name, *map(str, counts), figure(report["f1"][name])]
        for name, counts in zip(report["classes"], report["confusion"], strict=True)
    ]
    by_statistic = [
        [name, *(figure(errors[key]) for key in _SLEEP_COLUMNS)] for name, errors in report["sleep_errors"].items()
    ]
    return [
        table([["night", *_COLUMNS.values()], *by_night]),
        table([["given \\ stager", *report["classes"], UNSCORED, "F1"], *by_stage]),
        table([["statistic", *_SLEEP_COLUMNS.values()], *by_statistic]),
        _SLEEP_NOTE,
    ]


def _about_events(report: dict[str, Any]) -> list[str]:
    compared = {kind: row for kind, row in report["events"].items() if row["nights"]}
    by_kind = [[kind, *(figure(row[key]) for key in _EVENT_COLUMNS)] for kind, row in compared.items()]
    errors = {name: row for name, row in report["index_errors"].items() if row["nights"]}
    by_index = [[name, *(figure(row[key]) for key in _INDEX_COLUMNS)] for name, row in errors.items()]
    parts = [table([["event", *_EVENT_COLUMNS.values()], *by_kind])] if by_kind else []
    parts += [table([["index", *_INDEX_COLUMNS.values()], *by_index])] if by_index else []
    if severity := report["severity"]:
        classes = severity["classes"]
        by_class = [[name, *map(str, counts)] for name, counts in zip(classes, severity["confusion"], strict=True)]
        agreement = f"Agreement on severity: {figure(severity['agreement'])}, kappa {figure(severity['kappa'])}"
        parts.append(table([["AHI: scorer \\ ours", *classes], *by_class]) + "\n" + agreement)
    return [*parts, "\n".join(_event_notes(report, has_figures=bool(parts)))]


def _event_notes(report: dict[str, Any], *, has_figures: bool) -> list[str]:
    kinds_by_reason = defaultdict(list)
    for kind in KINDS:
        for reason, n_nights in report["events"][kind]["not_compared"].items():
            kinds_by_reason[f"{reason}, {_nights(n_nights)}"].append(kind)
    notes = [_EVENTS_NOTE] if has_figures else []
    notes += [f"Not compared ({reason}): {', '.join(kinds)}." for reason, kinds in kinds_by_reason.items()]
    if lacking := [name for name, row in report["index_errors"].items() if not row["nights"]]:
        notes.append(f"Not compared (no night has it on both sides): {', '.join(lacking)}.")
    if n_nights := sum(night["stages_by"] == "scorer" for night in report["nights"]):
        notes.append(f"Our indices use the scorer's stages in {_nights(n_nights)} without an EEG.")
    return notes


def _nights(count: int) -> str:
    return f"{count} night{'s' * (count != 1)}"
