"""`somnoscope demo`."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from ..core.montage import Montage
from ..transport.lsl import Discovery
from . import monitor
from .options import PATH, EngineChoices
from .service_options import speed_option

_BEDS = {"Healthy": (1, None), "Apnea": (2, "sdb"), "PLM": (3, "plm")}  # seed and disorder


@click.command("demo")
@speed_option(100)
@click.option("--hours", default=3.0, show_default=True, help="The length of each night.")
@click.option("--out", type=PATH, help="Keep the nights in this folder.")
@monitor.pipeline_options
def command(hours: float, out: Path | None, **options: Any) -> None:
    """Simulate three sleepers (healthy, sleep apnea, periodic leg movements) and watch them being scored."""
    from ..streamer.simulator.night import NightSettings, write_night

    options["web"].check_port()
    with tempfile.TemporaryDirectory(prefix="somnoscope-demo-") as folder:
        nights = {
            Path(folder) / f"{bed}.edf": NightSettings(seed=seed, hours=hours, disorder=disorder)
            for bed, (seed, disorder) in _BEDS.items()
        }
        click.echo(f"Simulating {len(nights)} nights ...")
        with ThreadPoolExecutor() as pool:
            list(pool.map(write_night, nights, nights.values()))
        monitor.monitor(
            tuple(map(str, nights)),
            beds=tuple(_BEDS),
            out=out or Path(folder) / "nights",
            discovery=Discovery(),
            choices=EngineChoices(Montage()),
            **options,
        )
