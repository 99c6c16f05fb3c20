"""`somnoscope process`."""

import gc
import os
from dataclasses import replace
from pathlib import Path

import click

from ..core.errors import InputError
from ..core.limits import MAX_BEDS
from ..processor.heap import limit_unused_heap
from ..transport.lsl import Discovery, lsl
from .cue_option import cue_option
from .lifetime import exit_at_once, start_logging, stop_on_signals
from .open_files import USUAL_STREAMS, count_fitting, require_room
from .options import EngineChoices, age_option, checked_ages, engine_options, out_option
from .service_options import bed_option, discovery_options, name_beds, redis_option, run_id_option


@click.command("process")
@redis_option("Where the results go.", required=True)
@click.option(
    "--lsl", "names", multiple=True, metavar="NAME", help="A bed's stream, or A+B for several; repeat for more beds."
)
@bed_option
@age_option
@out_option
@click.option("--exit-at-end", is_flag=True, help="Stop when every replay has ended.")
@click.option(
    "--max-beds", type=click.IntRange(1, MAX_BEDS), default=MAX_BEDS, help="Leave the rest to other processors."
)
@click.option(
    "--lease",
    "lease_s",
    type=click.FloatRange(1, 600),
    default=10.0,
    metavar="SECONDS",
    show_default=True,
    help="How long this processor may be silent before another takes its beds.",
)
@discovery_options
@engine_options
@cue_option
@run_id_option
def command(
    redis_url: str,
    names: tuple[str, ...],
    beds: tuple[str, ...],
    ages: tuple[float, ...],
    out: Path,
    exit_at_end: bool,
    max_beds: int,
    lease_s: float,
    discovery: Discovery,
    choices: EngineChoices,
    run_id: str,
) -> None:
    """Run the processor on its own. Without --lsl it follows replays: every one that appears, or those of --bed."""
    limit_unused_heap()
    # torch's threads wait for each other at every step of an LSTM, so one is faster than two when a core is busy.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    stop = stop_on_signals()
    from ..transport.bus.connection import connect

    bed_names = name_beds(beds, len(names or beds))
    checked_ages(ages, len(bed_names))
    if not run_id:  # a supervisor has counted the streams itself
        max_beds = _beds_with_room(names, beds, max_beds)
    client = connect(redis_url)
    from ..processor.live.folder_worker import FolderWorker
    from ..processor.live.resources import Bus, Resources
    from ..processor.live.roster import Roster
    from ..processor.live.service import Processor
    from .exports import export_in_a_child

    setup = replace(choices.setup(), ages_years=dict(zip(bed_names, ages, strict=False)))
    if unknown := [bed for bed in (setup.cue.beds if setup.cue and bed_names else ()) if bed not in bed_names]:
        raise InputError(f"cue.beds: there is no bed {unknown[0]!r}; choose among {', '.join(bed_names)}")
    out.mkdir(parents=True, exist_ok=True)
    lsl(discovery)
    start_logging("processor")
    folder_worker = FolderWorker(export_in_a_child, setup.analyses)
    # Under a supervisor, the run's ID is also the lease's token: a restarted processor need not wait for itself.
    resources = Resources(setup, out, Bus(client), folder_worker, lease_s=lease_s, owner_token=run_id or None)
    roster = Roster(dict(zip(bed_names, names or beds, strict=True)), replays_only=not names, run_id=run_id)
    gc.freeze()  # a full collection over all that has been imported would stall every bed
    Processor(roster, resources, max_beds=max_beds).run(stop, exit_at_end=exit_at_end)
    exit_at_once()


def _beds_with_room(names: tuple[str, ...], beds: tuple[str, ...], max_beds: int) -> int:
    """Named beds must all fit the limit on open files. Other replays are taken as long as there is room."""
    if names or beds:
        streams_by_bed = [name.count("+") + 1 for name in names] or [USUAL_STREAMS] * len(beds)
        require_room(sorted(streams_by_bed, reverse=True)[:max_beds])
        return max_beds
    require_room([USUAL_STREAMS])
    n_fitting = count_fitting([USUAL_STREAMS] * max_beds)
    if n_fitting < max_beds:
        click.echo(f"The limit on open files (`ulimit -Hn`) lets this processor take {n_fitting} beds at most.")
    return n_fitting
