"""`--cue`, for the commands that can cue."""

import functools
from dataclasses import replace
from typing import Any

import click

from .options import Command, EngineChoices


def cue_option(command: Command) -> Command:
    """Goes below `engine_options`, and adds to its `choices`."""

    @functools.wraps(command)
    def with_cue(*, choices: EngineChoices, cue: str | None, **options: Any) -> Any:
        return command(choices=replace(choices, cue=cue), **options)

    return click.option(
        "--cue",
        type=click.Choice(["slow-wave", "stage"]),
        help="Cue on the slow wave, or after a time in a stage. The table [cue] of --config has the protocol.",
    )(with_cue)
