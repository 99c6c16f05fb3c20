"""`somnoscope stream`."""

from pathlib import Path
from uuid import uuid4

import click

from ..core.errors import InputError
from ..formats.hypnograms.options import HypnogramOptions
from ..transport.lsl import Discovery, lsl, visible_streams
from .lifetime import exit_at_once, start_logging, stop_on_signals
from .one_night import one_night_option, open_beds
from .open_files import replayed_streams, require_room
from .options import PATH
from .service_options import bed_option, discovery_options, name_beds, redis_option, replay_options, run_id_option

_LIST_WAIT_S = 2.0


@click.command("stream")
@click.argument("paths", metavar="[REC]...", nargs=-1, type=PATH)
@click.option("--list", "only_list", is_flag=True, help="Show the LSL streams that are visible.")
@one_night_option
@bed_option
@replay_options
@click.option("--no-wait", is_flag=True, help="Start at once, not when the first consumer connects.")
@redis_option("Obey the dashboard's pause and speed controls, through this Redis.")
@discovery_options
@run_id_option
def command(
    paths: tuple[Path, ...],
    only_list: bool,
    one_night: bool,
    beds: tuple[str, ...],
    speed: float,
    start_s: float,
    hypnograms: HypnogramOptions,
    no_wait: bool,
    redis_url: str | None,
    discovery: Discovery,
    run_id: str,
) -> None:
    """Replay recordings as LSL streams, one bed each."""
    if only_list:
        _list_streams(discovery)
        return
    if not paths:
        raise InputError("there is nothing to stream; give a recording, or --list")
    stop = stop_on_signals()
    from ..formats.hypnograms.given import given_with
    from ..streamer.replay import ReplaySettings, checked_start_s
    from ..streamer.service import run_streamer
    from ..transport.bus.connection import connect

    names = name_beds(beds, 1 if one_night else len(paths))
    recordings = dict(zip(names, open_beds(paths, one_night=one_night), strict=True))
    for recording in recordings.values():
        checked_start_s(recording, start_s)
        if hypnograms.has_lights:
            given_with(recording, None, hypnograms)
    require_room([replayed_streams(recording.channels) for recording in recordings.values()])
    bus = connect(redis_url) if redis_url else None
    lsl(discovery)
    start_logging("streamer")
    settings = ReplaySettings(speed=speed, start_s=start_s, wait_for_consumer=not no_wait, hypnograms=hypnograms)
    _open = run_streamer(recordings, settings, run_id=run_id or uuid4().hex, bus=bus, stop=stop, stay=bool(run_id))
    exit_at_once()


def _list_streams(discovery: Discovery) -> None:
    lsl(discovery)
    infos = sorted(visible_streams(_LIST_WAIT_S), key=lambda info: info.name)
    for info in infos:
        rate = f"{info.sfreq:g} Hz" if info.sfreq else "irregular"
        click.echo(
            f"{info.name!r}: type {info.stype!r}, {info.n_channels} channels, {rate}, "
            f"on {info.hostname!r}, source ID {info.source_id!r}"
        )
    if not infos:
        click.echo("No streams are visible. Those of other machines need --peer or --local-network.")
