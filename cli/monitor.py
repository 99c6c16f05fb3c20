"""`somnoscope monitor`."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..dashboard.settings import WebSettings
from ..formats.hypnograms.options import HypnogramOptions
from ..transport.lsl import Discovery, config_text
from .cue_option import cue_option
from .lifetime import stop_on_signals
from .one_night import one_night_option, open_beds, warn_of_parts
from .open_files import replayed_streams, require_room
from .options import Command, EngineChoices, age_option, checked_ages, engine_options, out_option, with_options
from .pipeline import run_pipeline
from .service_options import bed_option, discovery_options, name_beds, redis_option, replay_options
from .web_options import web_options


def pipeline_options(command: Command) -> Command:
    return with_options(
        command,
        click.option("--no-browser", is_flag=True, help="Do not open the dashboard."),
        click.option("--exit-at-end", is_flag=True, help="Stop when every recording has ended."),
        redis_option("Use this Redis in place of the embedded one."),
        web_options,
    )


@click.command("monitor")
@click.argument("sources", metavar="REC... | --lsl NAME...", nargs=-1, required=True)
@click.option(
    "--lsl", "from_lsl", is_flag=True, help="The arguments are names of LSL streams; A+B is one bed with two."
)
@one_night_option
@bed_option
@age_option
@replay_options
@out_option
@pipeline_options
@discovery_options
@engine_options
@cue_option
def command(sources: tuple[str, ...], **options: Any) -> None:
    """Score recordings or live devices as they play, one bed each, and serve the dashboard."""
    monitor(sources, **options)


def monitor(
    sources: tuple[str, ...],
    *,
    from_lsl: bool = False,
    one_night: bool = False,
    beds: tuple[str, ...],
    ages: tuple[float, ...] = (),
    speed: float,
    start_s: float = 0.0,
    hypnograms: HypnogramOptions | None = None,
    out: Path,
    no_browser: bool,
    exit_at_end: bool,
    redis_url: str | None,
    web: WebSettings,
    discovery: Discovery,
    choices: EngineChoices,
) -> None:
    hypnograms = hypnograms or HypnogramOptions()
    if from_lsl and one_night:
        raise InputError("--one-night is for recordings; with --lsl, join streams as A+B")
    n_beds = 1 if one_night else len(sources)
    bed_flags = [f"--bed={name}" for name in name_beds(beds, n_beds)]
    checked_ages(ages, n_beds)
    if from_lsl and (speed != 1 or start_s):
        raise InputError("--speed and --start are for recordings; leave them out with --lsl")
    if from_lsl and hypnograms.has_lights:
        raise InputError("--lights-off and --lights-on are for recordings; with --lsl, mark them on the dashboard")
    if from_lsl and len(set(sources)) < len(sources):
        raise InputError("one stream is named for two beds; give each bed its own")
    web.check_port()
    config_text(discovery)
    if redis_url:
        from ..transport.bus.connection import is_cluster

        is_cluster(redis_url)
    processor_flags = [*bed_flags, *discovery.flags(), *choices.flags(), *(["--exit-at-end"] if exit_at_end else [])]
    processor_flags += [f"--age={age}" for age in ages]
    streamer_flags = None
    if from_lsl:
        require_room([name.count("+") + 1 for name in sources])
        processor_flags += [f"--lsl={name}" for name in sources]
    else:
        _check_recordings(sources, start_s, choices, hypnograms, one_night=one_night)
        replay_flags = [f"--speed={speed}", f"--start={start_s}", *hypnograms.flags()]
        streamer_flags = [*bed_flags, *replay_flags, *(["--one-night"] if one_night else []), "--", *sources]
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()
    sys.exit(
        run_pipeline(
            streamer_flags=streamer_flags,
            processor_flags=processor_flags,
            out=out,
            web=web,
            redis_url=redis_url,
            open_browser=not no_browser,
            stop=stop_on_signals(),
        )
    )


def _check_recordings(
    sources: tuple[str, ...], start_s: float, choices: EngineChoices, hypnograms: HypnogramOptions, *, one_night: bool
) -> None:
    """Before anything starts, and here, where the message may name the file."""
    from ..formats.hypnograms.given import given_with
    from ..processor.eligibility import arrange
    from ..streamer.replay import checked_start_s

    for source in sources:
        if not Path(source).suffix and not Path(source).exists():
            raise InputError(f"{source} is missing; give the path of a recording, or add --lsl for a stream")
    recordings = open_beds(sources, one_night=one_night)
    streams_by_bed = []
    for recording in recordings:
        checked_start_s(recording, start_s)
        streams_by_bed.append(replayed_streams(recording.channels))
        try:
            arrange(recording.channels, choices.montage)
            if hypnograms.has_lights:
                given_with(recording, None, hypnograms)
        except InputError as error:
            raise InputError(f"{recording.path}: {error}") from None
    require_room(streams_by_bed)
    warn_of_parts(recordings)
