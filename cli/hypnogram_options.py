"""The flags that say how to read a hypnogram, and when the lights went off and on."""

import functools
from typing import Any

import click

from ..core.errors import InputError
from ..formats.hypnograms.options import TIMES, HypnogramOptions
from ..formats.hypnograms.times import parse_seconds
from .options import Command, with_options


def hypnogram_options(command: Command) -> Command:
    """Gives the command `hypnograms`, a HypnogramOptions."""

    @functools.wraps(command)
    def with_hypnograms(
        *,
        coding: str | None,
        epoch: str | None,
        times: str | None,
        lights_off: str | None,
        lights_on: str | None,
        **options: Any,
    ) -> Any:
        epoch_s = None if epoch is None else parse_seconds(epoch)
        if epoch is not None and epoch_s is None:
            raise InputError(f"cannot read --epoch {epoch!r}; give seconds, such as 20")
        return command(hypnograms=HypnogramOptions(coding, epoch_s, times, lights_off, lights_on), **options)

    return with_options(
        with_hypnograms,
        click.option("--coding", help="What bare numbers in a hypnogram mean, such as 0=W,1=N1,2=N2,3=N3,5=REM."),
        click.option("--epoch", metavar="S", help="The seconds in a hypnogram's epochs. [default: its own, else 30]"),
        click.option("--times", type=click.Choice(TIMES), help="What a hypnogram's only column of times holds."),
        click.option("--lights-off", metavar="TIME", help="Seconds from the start, or a clock time such as 23:10."),
        click.option("--lights-on", metavar="TIME", help="The same, for the end of the time in bed."),
    )
