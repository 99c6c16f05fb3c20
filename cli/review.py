"""`somnoscope review`."""

import sys
import threading
import webbrowser
from contextlib import closing
from pathlib import Path

import click

from ..core.errors import InputError
from ..core.montage import Montage
from ..dashboard.settings import WebSettings
from ..formats.hypnograms.options import HypnogramOptions
from .hypnogram_options import hypnogram_options
from .lifetime import start_logging
from .options import PATH, EngineChoices, age_option, checked_ages, engine_options
from .web_options import web_options


@click.command("review")
@click.argument("path", type=PATH)
@click.option("--out", type=PATH, default="nights", show_default=True, help="Where a recording's night is kept.")
@click.option("--hypnogram", type=PATH, help="Use these stages in place of the stager's.")
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
@age_option
@web_options
@hypnogram_options
@engine_options
def command(
    path: Path,
    out: Path,
    hypnogram: Path | None,
    no_browser: bool,
    ages: tuple[float, ...],
    web: WebSettings,
    hypnograms: HypnogramOptions,
    choices: EngineChoices,
) -> None:
    """Open a night, a folder of nights or a recording, to see its signals and correct its scoring.

    A recording is scored first, unless --out already has its night.
    """
    from ..dashboard.archive import ChosenNights
    from ..dashboard.server import run_review
    from ..formats.night.folder import LOG, NightFolder, find_nights
    from ..processor.analyses.catalogue import load_analyses
    from .review_editor import ReviewEditor

    if not path.exists():
        raise InputError(f"{path} is missing; give a night's folder, a folder of nights or a recording")
    web.check_port()
    analyses = load_analyses(choices.analyses)
    nights = [path] if (path / LOG).is_file() else find_nights(path) if path.is_dir() else []
    if not nights:
        nights = _scored(path, out, hypnogram, hypnograms, ages, choices)
    elif _has_scoring_options(hypnogram, hypnograms, ages, choices):
        raise InputError(f"{path} is already scored; leave out the options for scoring, or give its recording")
    if len(nights) == 1:
        _ = NightFolder(nights[0]).header  # a folder that cannot be read is refused here, where it may be named
    archive = ChosenNights([night.resolve() for night in nights])

    def on_listening() -> None:
        if len(nights) > 1:
            for night in nights:
                click.echo(f"{archive.digest(night.resolve())[:6]}  {night}")
        click.echo(f"Review: {web.url}")
        click.echo("Each edit is saved as it is made. Press Ctrl-C to stop.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(web.url,), daemon=True).start()

    # An edit passes between several threads, and each pass may wait this long behind the writing of a report.
    sys.setswitchinterval(0.0005)
    start_logging("review", plain=True)
    with closing(ReviewEditor(analyses)) as editor:
        run_review(web, archive, editor, on_listening=on_listening)


def _has_scoring_options(
    hypnogram: Path | None, hypnograms: HypnogramOptions, ages: tuple[float, ...], choices: EngineChoices
) -> bool:
    usual = EngineChoices(Montage(), device=choices.device, analyses=choices.analyses)
    return bool(hypnogram or ages) or hypnograms != HypnogramOptions() or choices.flags() != usual.flags()


def _scored(
    path: Path,
    out: Path,
    hypnogram: Path | None,
    hypnograms: HypnogramOptions,
    ages: tuple[float, ...],
    choices: EngineChoices,
) -> list[Path]:
    """The nights of the recordings at `path`. One that `out` already has is kept, and so are its edits."""
    from ..formats.recordings.study import nights_among
    from .study.job import Job
    from .study.out_folder import OutFolder
    from .study.running import describe, run_study
    from .study.workers import Workers, usable_cores

    with closing(OutFolder(out)) as folder, closing(Workers(usable_cores())) as workers:
        nights, warnings = nights_among([path], each=None, describe=lambda paths: describe(paths, workers), without=out)
        if len(nights) > 1 and (hypnogram or ages):
            raise InputError("--hypnogram and --age belong to one recording; give that recording")
        (age_years,) = checked_ages(ages, 1)
        for warning in warnings:
            click.echo(warning, err=True)
        jobs = []
        for night in nights:
            job = Job(night, choices, hypnogram, hypnograms, age_years)
            earlier = folder.earlier_night(night.files)
            if earlier and (
                job.flags == earlier[1].flags or not _has_scoring_options(hypnogram, hypnograms, ages, choices)
            ):
                click.echo(f"{earlier[0]} is already scored, and opens with its edits.")
            else:
                jobs.append(job)
        try:
            if jobs:
                click.echo("Scoring ...")
                run_study(jobs, folder, workers, resume=False)
        except InputError:
            if len(nights) == 1:  # of several, those that were scored still open
                raise
    with closing(OutFolder(out)) as folder:
        found = [earlier[0] for night in nights if (earlier := folder.earlier_night(night.files))]
    if not found:
        raise InputError(f"no recording in {path} could be scored; mend them, and run this again")
    return found
