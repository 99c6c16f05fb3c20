"""Options that the long-running commands share: beds, Redis, replay and discovery."""

import functools
from collections.abc import Sequence
from typing import Any

import click

from ..core.beds import check_bed_name
from ..core.errors import InputError
from ..core.limits import MAX_BEDS, MAX_SPEED
from ..transport.lsl import Discovery
from .hypnogram_options import hypnogram_options
from .options import Command, with_options

REDIS_VARIABLE = "SOMNOSCOPE_REDIS"

bed_option = click.option(
    "--bed", "beds", multiple=True, metavar="NAME", help="Names, in order; else bed-1, bed-2, ..."
)
run_id_option = click.option("--run-id", default="", hidden=True)


def redis_option(help_text: str, *, required: bool = False) -> Any:
    return click.option(
        "--redis",
        "redis_url",
        metavar="URL",
        envvar=REDIS_VARIABLE,
        show_envvar=True,
        required=required,
        help=help_text,
    )


def speed_option(default: float) -> Any:
    def a_number(context: click.Context, option: click.Parameter, speed: float) -> float:
        if not 1 <= speed <= MAX_SPEED:
            raise InputError(f"--speed {speed:g} is out of range; give 1 to {MAX_SPEED}")
        return speed

    return click.option(
        "--speed", type=float, default=default, show_default=True, callback=a_number, help="Times real time."
    )


def replay_options(command: Command) -> Command:
    start = click.option(
        "--start", "start_s", default=0.0, metavar="SECONDS", help="Begin at this epoch of the recording."
    )
    return with_options(command, speed_option(1), start, hypnogram_options)


def discovery_options(command: Command) -> Command:
    """Gives the command `discovery`."""

    @functools.wraps(command)
    def with_discovery(*, peers: tuple[str, ...], local_network: bool, **options: Any) -> Any:
        return command(discovery=Discovery(peers, local_network), **options)

    return with_options(
        with_discovery,
        click.option("--peer", "peers", multiple=True, metavar="HOST", help="Also look for streams on that host."),
        click.option("--local-network", is_flag=True, help="Also look for streams by multicast."),
    )


def name_beds(given: Sequence[str], count: int) -> list[str]:
    if count > MAX_BEDS:
        raise InputError(f"{count} beds are more than the limit of {MAX_BEDS}; share them among several processes")
    if given and len(given) != count:
        raise InputError(f"there are {len(given)} --bed names for {count} beds; give one for each, or none")
    if len({name.casefold() for name in given}) < len(given):
        raise InputError("two beds have the same name; give each its own --bed")
    return [check_bed_name(name) for name in given] or [f"bed-{number}" for number in range(1, count + 1)]
