"""`somnoscope score`."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Literal

import click

from ..core.errors import InputError
from ..formats.hypnograms.options import HypnogramOptions
from ..processor.heap import favour_speed
from .cue_option import cue_option
from .hypnogram_options import hypnogram_options
from .one_night import one_night_option
from .options import PATH, EngineChoices, age_option, checked_ages, engine_options


@click.command("score")
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, help="Each night goes to a new folder in here, named after its file.")
@click.option("--hypnogram", type=PATH, help="Use these stages in place of the stager's.")
@one_night_option
@click.option("--each", type=click.Choice(["file", "folder"]), help="What makes a night, where clocks leave doubt.")
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Nights at a time.  [default: one a core]")
@click.option("--resume", is_flag=True, help="Skip the nights that --out already has.")
@age_option
@hypnogram_options
@engine_options
@cue_option
def command(
    paths: tuple[Path, ...],
    out: Path,
    hypnogram: Path | None,
    one_night: bool,
    each: Literal["file", "folder"] | None,
    jobs: int | None,
    resume: bool,
    ages: tuple[float, ...],
    hypnograms: HypnogramOptions,
    choices: EngineChoices,
) -> None:
    """Score recordings at full speed, each with its report, and list them in nights.csv.

    A REC may also be a folder of nights, a folder that is one night, or a hypnogram file alone.
    """
    favour_speed()
    from ..formats.recordings.study import nights_among, one_night_of
    from .study.job import Job
    from .study.out_folder import OutFolder
    from .study.running import describe, run_study
    from .study.workers import Workers, usable_cores

    if one_night and each:
        raise InputError("--one-night and --each contradict each other; give one of them")
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is missing; give the path of a recording or a folder")
    with closing(OutFolder(out)) as folder, closing(Workers(jobs or usable_cores())) as workers:
        if one_night:
            nights = [one_night_of(paths)]
            warnings = []
        else:
            nights, warnings = nights_among(paths, each=each, describe=partial(describe, workers=workers), without=out)
        if hypnogram and len(nights) > 1:
            raise InputError("--hypnogram belongs to one recording; score the others separately, or add --one-night")
        if ages and len(nights) > len(paths):
            raise InputError("--age cannot tell which night in a folder it is for; name each night, with its --age")
        sleepers = zip(nights, checked_ages(ages, len(nights)), strict=True)
        study = [Job(night, choices, hypnogram, hypnograms, age_years) for night, age_years in sleepers]
        for warning in warnings:
            click.echo(warning, err=True)
        run_study(study, folder, workers, resume=resume)
