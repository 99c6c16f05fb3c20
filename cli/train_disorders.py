"""`somnoscope train disorders`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The model folder to write.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0), help="Of the folds and the imitations.")
@click.option("--overwrite", is_flag=True, help="Replace a model that is already in --out.")
def command(folder: Path, out: Path, seed: int, overwrite: bool) -> None:
    """Train the disorder scores on the hypnograms in DIR/cap, and on DIR/dod and DIR/sleep-edf if they are there."""
    import torch

    from ..training.disorders.recipe import train_disorders

    torch.set_num_threads(1)  # the network is too small to gain from more
    card = train_disorders(folder, out, seed=seed, overwrite=overwrite)
    click.echo(f"Chose: {card.training['model']}. AUROC within CAP, with its 95 % interval:")
    for name, each in card.metrics["reliability"].items():
        remark = "" if each["reliable"] else "  no better than chance"
        click.echo(f"  {name:<11}{each['auroc']:.2f} ({each['auroc_low']:.2f} to {each['auroc_high']:.2f}){remark}")
    click.echo(f"Wrote {out}")
