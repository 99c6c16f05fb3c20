"""`somnoscope train disorders`."""

from pathlib import Path

import click

from .train import training_options


@click.command()
@training_options
def command(folder: Path, out: Path, seed: int, overwrite: bool) -> None:
    """Train the disorder scores on the hypnograms in DIR/cap, and on DIR/dod and DIR/sleep-edf if they are there."""
    import torch

    from ..training.disorders.recipe import train_disorders

    torch.set_num_threads(1)  # the network is too small to gain from more
    card = train_disorders(folder, out, seed=seed, overwrite=overwrite)
    click.echo(f"Chose: {card.training['model']}. Each score's weakest AUROC within CAP, with its 95 % interval:")
    for name, each in card.metrics["reliability"].items():
        remark = "" if each["reliable"] else "  no better than chance"
        click.echo(f"  {name:<11}{each['auroc']:.2f} ({each['auroc_low']:.2f} to {each['auroc_high']:.2f}){remark}")
    click.echo(f"Wrote {out}")
