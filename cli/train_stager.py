"""`somnoscope train stager`."""

from pathlib import Path

import click

from ..core.errors import InputError
from ..core.montage import Montage
from ..formats.hypnograms.options import HypnogramOptions
from ..models.device import choose_device
from .figures import SIMULATED_NOTE, figure
from .hypnogram_options import hypnogram_options
from .options import device_option, montage_options
from .train import training_options

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command("stager")
@training_options
@click.option("--from", "base", metavar="MODEL", help="Fine-tune this model: `stager`, or a model folder.")
@click.option("--spectrum", is_flag=True, help="Read the log spectrum in 1 Hz bands, in place of five bands.")
@click.option("--emg", is_flag=True, help="Read the chin or neck EMG too.")
@click.option("--stages", type=click.Choice([3, 5]), help="3 is W, NREM, REM. [default: the hypnograms' own]")
@click.option("--members", type=click.IntRange(2, 100), help="The number of LSTMs. [default: 10]")
@click.option("--steps", type=click.IntRange(1), help="For each LSTM. [default: by the size of the data]")
@click.option(
    "--noise", type=_FOLDER, metavar="DIR", help="Add the noise of these recordings' poor leads to all stages."
)
@click.option("--fragments", type=_FOLDER, metavar="DIR", help="Learn cold starts from these loose scored epochs too.")
@device_option
@hypnogram_options
@montage_options
def command(
    *,
    folder: Path,
    out: Path,
    seed: int,
    overwrite: bool,
    base: str | None,
    spectrum: bool,
    emg: bool,
    stages: int | None,
    members: int | None,
    steps: int | None,
    noise: Path | None,
    fragments: Path | None,
    device: str,
    hypnograms: HypnogramOptions,
    montage: Montage,
) -> None:
    """Train a sleep stager on DIR: recordings with their hypnograms, or feature tables."""
    if base and any((spectrum, emg, stages, members)):
        raise InputError("--from keeps that model's design; leave out --spectrum, --emg, --stages and --members")
    import torch

    from ..processor.setup import Setup
    from ..training.stager.recipe import N_MEMBERS, Effort, train_stager
    from ..training.stager.sources import Reading

    torch.set_num_threads(1)  # the networks are too small to gain from more
    epoch_s = None if base else hypnograms.epoch_s
    reading = Reading(Setup(montage=montage), hypnograms, n_stages=stages, epoch_s=epoch_s, spectrum=spectrum, emg=emg)
    effort = Effort(base, n_members=members or N_MEMBERS, steps=steps, seed=seed, noise=noise, fragments=fragments)
    card = train_stager(folder, out, reading, effort, device=choose_device(device), overwrite=overwrite)
    click.echo(f"{'On unseen people':<30}{'kappa':>8}{'accuracy':>10}{'macro F1':>10}")
    for name, figures in card.metrics.items():
        kappa, accuracy, macro_f1 = (figure(figures[key]) for key in ("kappa", "accuracy", "macro_f1"))
        click.echo(f"{name:<30}{kappa:>8}{accuracy:>10}{macro_f1:>10}")
    if card.training["simulated"]:
        click.echo(SIMULATED_NOTE)
    click.echo(f"Wrote {out}; run it with --model {out}")
