"""`somnoscope simulate`."""

import signal
from pathlib import Path

import click


@click.command()
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--seed", default=0, show_default=True, help="Picks the person and the night.")
@click.option("--hours", default=8.0, show_default=True, help="Length, rounded to whole 30 s epochs.")
@click.option(
    "--disorder",
    type=click.Choice(["insomnia", "narcolepsy", "nfle", "plm", "rbd", "sdb"], case_sensitive=False),
    help="Without it the sleeper is healthy.",
)
@click.option(
    "--montage",
    type=click.Choice(["eeg", "full", "home"], case_sensitive=False),
    default="full",
    show_default=True,
    help="Two EEG leads, a whole polysomnogram, or a home study of breathing with no EEG.",
)
@click.option("--rate", default=256, show_default=True, metavar="HZ", help="Sampling rate of EEG, EOG, EMG and ECG.")
@click.option("--mains", type=click.Choice([50, 60]), default=50, show_default=True, help="Frequency of the hum.")
def command(out: Path, seed: int, hours: float, disorder: str | None, montage: str, rate: int, mains: int) -> None:
    """Write a simulated night to OUT (an .edf file), with its true hypnogram and events beside it."""
    from ..streamer.simulator.night import NightSettings, write_night

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the drafts are removed, as on Ctrl-C
    write_night(
        out, NightSettings(seed=seed, hours=hours, disorder=disorder, montage=montage, rate_hz=rate, mains_hz=mains)
    )
    click.echo(f"Wrote {out}, with the truth in {out.stem}.hypnogram.csv and {out.stem}.events.csv")
