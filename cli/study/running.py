"""Scores the nights of a study, and says how it goes."""

import time
from collections.abc import Sequence
from pathlib import Path

import click

from ...core.errors import InputError
from ...formats.night.study_table import STUDY_TABLE
from ...formats.recordings.reader import Contents
from ...formats.recordings.study import contents_of
from .job import Job, Scored, score_job, try_job, try_row
from .out_folder import OutFolder
from .workers import Crash, Workers

_QUICK_SUFFIXES = (".edf", ".bdf", ".rec")  # our own code reads only their headers


def describe(paths: Sequence[Path], workers: Workers) -> list[Contents | None]:
    """Other formats are read whole, or by a library that may crash."""
    slow = [path for path in paths if path.suffix.lower() not in _QUICK_SUFFIXES]
    found = {slow[at]: None if isinstance(answer, Crash) else answer for at, answer in workers.run(contents_of, slow)}
    return [found[path] if path in found else contents_of(path) for path in paths]


def run_study(jobs: Sequence[Job], out: OutFolder, workers: Workers, *, resume: bool) -> None:
    """Goes on past a night that fails, and then raises an InputError."""
    if len(jobs) == 1 and not (resume and out.earlier_night(jobs[0].night.files)):
        draft = out.new_draft(jobs[0].night.name)
        _publish(jobs[0], draft, score_job(jobs[0], draft, jobs[0].choices.setup()), out)
        return
    to_do, n_failed = _skip_earlier(jobs, out, workers) if resume else (jobs, 0)
    tasks = [(job, out.new_draft(job.night.name)) for job in to_do]
    began_at = time.monotonic()
    for n_done, (at, answer) in enumerate(workers.run(try_job, tasks), start=1):
        job, draft = tasks[at]
        if isinstance(answer, Scored):
            _publish(job, draft, answer, out)
        else:
            _fail(job, answer, out)
            n_failed += 1
        left_min = (time.monotonic() - began_at) / n_done * (len(tasks) - n_done) / 60
        left = f", about {left_min:.0f} min left" if left_min >= 1 and n_done >= workers.count else ""
        click.echo(f"{n_done} of {len(tasks)} done{left}", err=True)
    if n_failed:
        raise InputError(
            f"{n_failed} of {len(jobs)} nights could not be scored, and {out.path / STUDY_TABLE} says why; "
            "mend them, and run this again with --resume"
        )


def _skip_earlier(jobs: Sequence[Job], out: OutFolder, workers: Workers) -> tuple[list[Job], int]:
    """The jobs that are left, and how many failed. The rows of the others are made anew, so that they follow edits."""
    found = [(job, out.earlier_night(job.night.files)) for job in jobs]
    done = [(job, *earlier) for job, earlier in found if earlier]
    click.echo(f"{len(done)} of {len(jobs)} nights are already scored.", err=True)
    if others := [folder.name for job, folder, origin in done if origin.flags != job.flags]:
        click.echo(f"{len(others)} of them, such as {others[0]}, had other flags, and stay as they are.", err=True)
    n_failed = 0
    for at, answer in workers.run(try_row, [folder for _, folder, _ in done]):
        job, folder, _ = done[at]
        if isinstance(answer, dict):
            out.add_row(job.night.files, answer | {"night": folder.name})
        else:
            _fail(job, answer, out)
            n_failed += 1
    return [job for job, earlier in found if not earlier], n_failed


def _publish(job: Job, draft: Path, scored: Scored, out: OutFolder) -> None:
    folder = out.publish(draft)
    out.add_row(job.night.files, scored.row | {"night": folder.name})
    for notice in scored.notices:
        click.echo(f"{folder.name}: {notice}", err=True)
    slept_min = scored.row["total_sleep_min"]
    slept = "none staged" if slept_min == "" else f"{slept_min:g} asleep"
    click.echo(f"{folder}: {scored.row['recording_min'] or 0:g} min, {slept}")


def _fail(job: Job, problem: str | Crash, out: OutFolder) -> None:
    if isinstance(problem, Crash):
        problem = (
            f"{job.night.files[0]}: its process ended with code {problem.exit_code}; "
            "if memory ran out, give fewer --jobs"
        )
    message = " ".join(problem.split())
    out.add_row(job.night.files, {"error": message})
    click.echo(f"Failed: {message}", err=True)
