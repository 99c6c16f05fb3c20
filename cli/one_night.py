"""The flag that joins a command's recordings into one night."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..formats.recording import Recording

one_night_option = click.option(
    "--one-night", is_flag=True, help="The files are parts of one night: in sequence, or one for each channel."
)


def open_beds(paths: Sequence[str | Path], *, one_night: bool) -> "list[Recording]":
    from ..formats.recording import Recording

    return [Recording(paths)] if one_night else [Recording(path) for path in paths]


def warn_of_parts(recordings: "Sequence[Recording]") -> None:
    from ..formats.recording import as_file
    from ..formats.recordings.grouping import links

    if link := next(links([as_file(recording) for recording in recordings]), None):
        click.echo(f"{link}. They play as separate beds; --one-night joins them.", err=True)
