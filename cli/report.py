"""`somnoscope report`."""

from collections.abc import Sequence
from pathlib import Path

import click

from ..core.errors import InputError
from .exports import export_night
from .options import PATH, analysis_option


@click.command("report")
@click.argument("paths", metavar="NIGHT...", nargs=-1, required=True, type=PATH)
@click.option("--fingerprint", type=PATH, metavar="DIR", help="Write pharmaco-EEG fingerprints here instead.")
@click.option("--baseline", type=click.FloatRange(1, 20_000), metavar="MIN", help="Of a fingerprint. [default: 30]")
@click.option("--eeg", multiple=True, metavar="LABEL", help="The lead of a fingerprint; repeat for a second.")
@analysis_option
def command(
    paths: tuple[Path, ...],
    fingerprint: Path | None,
    baseline: float | None,
    eeg: tuple[str, ...],
    analyses: tuple[str, ...],
) -> None:
    """Write a night's report and its EDF file, closing a night that a crash left open.

    A NIGHT is a night's folder, or a folder of nights. With --fingerprint it is an EDF or BDF recording.
    """
    if fingerprint:
        _write_fingerprints(paths, fingerprint, baseline_min=baseline or 30, eeg=eeg)
    elif baseline or eeg:
        raise InputError("--baseline and --eeg belong to a fingerprint; add --fingerprint DIR, or leave them out")
    else:
        _write_reports(paths, analyses)


def _write_reports(paths: Sequence[Path], analyses: Sequence[str]) -> None:
    from ..formats.night.files import is_being_written
    from ..formats.night.folder import RECORDING, REPORT
    from ..processor.analyses.catalogue import load_analyses
    from ..processor.completion import complete_night

    kinds = load_analyses(analyses)
    nights = [night for path in paths for night in _nights_in(path)]
    failures = []
    for night in dict.fromkeys(nights):
        try:
            if is_being_written(night):
                export_night(night, with_signal=False)
                click.echo(f"{night / REPORT} (a snapshot: the night is still being recorded)")
                continue
            complete_night(night, analyses=kinds)
            export_night(night, with_signal=True)
        except InputError as error:
            failures.append(str(error))  # one damaged night does not hold back the others
            continue
        for file in (night / REPORT, night / RECORDING):
            if file.exists():
                click.echo(file)
    if failures:
        raise InputError(". ".join(failures))


def _write_fingerprints(paths: Sequence[Path], out: Path, *, baseline_min: float, eeg: Sequence[str]) -> None:
    from ..core.channels import Role
    from ..core.montage import Montage
    from ..formats.night.files import new_folder
    from ..formats.recording import Recording
    from ..processor.setup import Setup
    from ..training.papers.fingerprint import draw_heat_map, fingerprint, write_table

    setup = Setup(montage=Montage({Role.EEG: eeg} if eeg else {}))
    for recording in [Recording(path) for path in paths]:
        result = fingerprint(recording, baseline_min=baseline_min, setup=setup)
        folder = new_folder(out / recording.path.stem)
        write_table(result, folder / "fingerprint.csv")
        draw_heat_map(result, folder / "fingerprint.png")
        click.echo(folder)


def _nights_in(path: Path) -> list[Path]:
    from ..formats.night.folder import LOG, find_nights

    nights = [path] if (path / LOG).is_file() else find_nights(path)
    if not nights:
        raise InputError(f"there is no night in {path}; give a folder that `score` or `monitor` wrote")
    return nights
