"""`somnoscope report`."""

from pathlib import Path

import click

from ..core.errors import InputError
from .exports import export_night
from .options import PATH


@click.command("report")
@click.argument("paths", metavar="NIGHT...", nargs=-1, required=True, type=PATH)
def command(paths: tuple[Path, ...]) -> None:
    """Write a night's report and its EDF file, closing a night that a crash left open.

    A NIGHT is a night's folder, or a folder of nights.
    """
    from ..core.night.folder import RECORDING, REPORT
    from ..core.night.writer import is_being_written
    from ..processor.completion import complete_night

    nights = [night for path in paths for night in _nights_in(path)]
    failures = []
    for night in dict.fromkeys(nights):
        try:
            if is_being_written(night):
                export_night(night, with_signal=False)
                click.echo(f"{night / REPORT} (a snapshot: the night is still being recorded)")
                continue
            complete_night(night)
            export_night(night, with_signal=True)
        except InputError as error:
            failures.append(str(error))  # one damaged night does not hold back the others
            continue
        for file in (night / REPORT, night / RECORDING):
            if file.exists():
                click.echo(file)
    if failures:
        raise InputError(". ".join(failures))


def _nights_in(path: Path) -> list[Path]:
    from ..core.night.folder import LOG, find_nights

    nights = [path] if (path / LOG).is_file() else find_nights(path)
    if not nights:
        raise InputError(f"there is no night in {path}; give a folder that `score` or `monitor` wrote")
    return nights
