"""`somnoscope score`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from .options import PATH, EngineChoices, age_option, checked_ages, coding_option, engine_options

if TYPE_CHECKING:
    from ..formats.recording import Recording
    from ..processor.engine import Engine
    from ..processor.setup import Setup


@click.command("score")
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, help="Each night goes to a new folder in here, named after its file.")
@click.option("--hypnogram", type=PATH, help="Use these stages in place of the stager's.")
@age_option
@coding_option
@engine_options
def command(
    paths: tuple[Path, ...],
    out: Path,
    hypnogram: Path | None,
    ages: tuple[float, ...],
    coding: str | None,
    choices: EngineChoices,
) -> None:
    """Score recordings at full speed. A REC may also be a hypnogram file alone."""
    from ..processor.offline import score_into

    if hypnogram and len(paths) > 1:
        raise InputError("--hypnogram belongs to one recording; score the others separately")
    sleepers = list(zip(paths, checked_ages(ages, len(paths)), strict=True))
    setup = choices.setup()
    # Every file is checked before any is scored, so that a mistake does not show up an hour in.
    nights = [(path, *_open(path, setup, hypnogram, coding, age_years)) for path, age_years in sleepers]
    for path, recording, engine in nights:
        folder, summary, notices = score_into(out / path.stem, recording, engine)
        if recording and not hypnogram and engine.header.stager is None:
            notices.append("There is no EEG, so sleep was not staged; name one with --eeg, or give --hypnogram.")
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
    path: Path, setup: "Setup", hypnogram: Path | None, coding: str | None, age_years: float | None
) -> "tuple[Recording | None, Engine]":
    from ..formats.hypnograms.reading import read_hypnogram
    from ..formats.recording import Recording
    from ..formats.recordings.readers import format_names, reader_for
    from ..processor.engine import Engine
    from ..processor.offline import engine_for

    may_be_hypnogram_only = path.is_file() and reader_for(path) is None
    if not may_be_hypnogram_only and (recording := Recording(path)).channels:
        given = read_hypnogram(hypnogram, coding=coding, started_at=recording.started_at) if hypnogram else None
        return recording, engine_for(recording, setup, hypnogram=given, age_years=age_years)
    try:
        return None, Engine(
            [], models=[], hypnogram=read_hypnogram(path, coding=coding), about={"age_years": age_years}
        )
    except InputError as error:
        raise InputError(f"{path} is not an {format_names()} recording, and fails as a hypnogram: {error}") from None
