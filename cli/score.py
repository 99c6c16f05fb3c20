"""`somnoscope score`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..formats.hypnograms.options import HypnogramOptions
from .hypnogram_options import hypnogram_options
from .options import PATH, EngineChoices, age_option, checked_ages, engine_options

if TYPE_CHECKING:
    from ..formats.hypnograms.given import Given
    from ..formats.recording import Recording
    from ..processor.engine import Engine
    from ..processor.setup import Setup


@click.command("score")
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, help="Each night goes to a new folder in here, named after its file.")
@click.option("--hypnogram", type=PATH, help="Use these stages in place of the stager's.")
@age_option
@hypnogram_options
@engine_options
def command(
    paths: tuple[Path, ...],
    out: Path,
    hypnogram: Path | None,
    ages: tuple[float, ...],
    hypnograms: HypnogramOptions,
    choices: EngineChoices,
) -> None:
    """Score recordings at full speed. A REC may also be a hypnogram file alone."""
    from ..processor.offline import score_into

    if hypnogram and len(paths) > 1:
        raise InputError("--hypnogram belongs to one recording; score the others separately")
    sleepers = list(zip(paths, checked_ages(ages, len(paths)), strict=True))
    setup = choices.setup()
    # Every file is checked before any is scored, so that a mistake does not show up an hour in.
    nights = [(path, *_open(path, setup, hypnogram, hypnograms, age_years)) for path, age_years in sleepers]
    for path, recording, engine, given in nights:
        folder, summary, notices = score_into(out / path.stem, recording, engine, given.records())
        if summary.not_one_adult_night:
            notices.append(f"{summary.not_one_adult_night} Verdicts that assume one adult night are withheld.")
        for notice in notices:
            click.echo(f"{folder.name}: {notice}", err=True)
        slept_min = summary.sleep["total_sleep_min"]
        recorded_min = summary.sleep["recording_min"]
        click.echo(
            f"{folder}: {recorded_min or 0:g} min, " + ("none staged" if slept_min is None else f"{slept_min:g} asleep")
        )


def _open(
    path: Path, setup: "Setup", hypnogram: Path | None, options: HypnogramOptions, age_years: float | None
) -> "tuple[Recording | None, Engine, Given]":
    from ..formats.hypnograms.given import given_alone, given_with
    from ..formats.hypnograms.reading import holds_stages
    from ..formats.recording import Recording
    from ..formats.recordings.readers import format_names, reader_for
    from ..processor.engine import Engine
    from ..processor.offline import engine_for

    may_be_hypnogram_only = path.is_file() and reader_for(path) is None
    if not may_be_hypnogram_only and (recording := Recording(path)).channels:
        recording.require_samples()
        if not hypnogram and (options.epoch_s is not None or options.times):
            raise InputError("--epoch and --times describe a hypnogram; give it with --hypnogram, or leave them out")
        given = given_with(recording, hypnogram, options)
        return recording, engine_for(recording, setup, hypnogram=given.hypnogram, age_years=age_years), given
    if hypnogram:
        raise InputError(
            f"{path} is not an {format_names()} recording; give --hypnogram with one, or the hypnogram alone"
        )
    try:
        given = given_alone(path, options)
    except InputError as error:
        if holds_stages(path):
            raise
        raise InputError(f"{path} is not an {format_names()} recording, and fails as a hypnogram: {error}") from None
    models = [setup.disorder_model] if setup.disorder_model else []
    return None, Engine([], models=models, hypnogram=given.hypnogram, about={"age_years": age_years}), given
