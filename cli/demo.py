"""`somnoscope demo`."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from ..core.montage import Montage
from ..transport.lsl import Discovery
from . import monitor
from .lifetime import PLAIN_LOG_VARIABLE
from .options import PATH, EngineChoices
from .service_options import speed_option

BEDS: dict[str, dict[str, Any]] = {
    "Healthy": {"seed": 1, "probe_off": (600, 1800)},  # the oximeter slips off, which raises an alarm
    "Apnea": {"seed": 2, "disorder": "sdb"},
    "PLM": {"seed": 3, "disorder": "plm"},
}


@click.command("demo")
@speed_option(100)
@click.option("--hours", default=3.0, show_default=True, help="The length of each night.")
@click.option("--out", type=PATH, help="Keep the nights in this folder.")
@monitor.pipeline_options
def command(hours: float, out: Path | None, **options: Any) -> None:
    """Simulate three sleepers (healthy, sleep apnea, periodic leg movements) and watch them being scored."""
    from ..streamer.simulator.night import NightSettings, write_night
    from .demo_progress import DemoProgress

    options["web"].check_port()
    os.environ[PLAIN_LOG_VARIABLE] = "1"
    with tempfile.TemporaryDirectory(prefix="somnoscope-demo-") as folder:
        nights = {Path(folder) / f"{bed}.edf": NightSettings(hours=hours, **sleeper) for bed, sleeper in BEDS.items()}
        click.echo(f"Simulating {len(nights)} nights of {hours:g} h ...")
        with ThreadPoolExecutor() as pool:
            list(pool.map(write_night, nights, nights.values()))
        fate = f"They are kept in {out}." if out else "They are deleted when the demo stops; --out DIR keeps them."
        click.echo(f"Playing them at {options['speed']:g} times their speed. {fate}")
        at_end = "The nights have ended."
        if not options["exit_at_end"]:
            at_end += f" They stay open for review at {options['web'].url} until you press Ctrl-C. {fate}"
        kept_in = out or Path(folder) / "nights"
        try:
            with DemoProgress(kept_in, len(nights), at_end):
                monitor.monitor(
                    tuple(map(str, nights)),
                    beds=tuple(BEDS),
                    out=kept_in,
                    discovery=Discovery(),
                    choices=EngineChoices(Montage()),
                    **options,
                )
        finally:
            click.echo(f"To open the nights again: review {out}" if out else "Deleting the demo's nights.")
