"""`somnoscope train rodent-lstm`."""

from typing import Any

import click

from .options import paper_options, rate_option


@click.command("rodent-lstm")
@click.option(
    "--stages",
    type=click.Choice(["W,NREM,REM", "W,NREM", "W,REM", "NREM,REM"]),
    default="W,NREM,REM",
    show_default=True,
)
@click.option("--electrodes", type=click.IntRange(1, 2), default=2, show_default=True, help="The EEG leads to read.")
@rate_option(400)
@click.option(
    "--units",
    type=click.IntRange(1, 4096),
    nargs=3,
    default=(55, 100, 40),
    show_default=True,
    help="Of the three LSTMs.",
)
@paper_options(epochs=20)
def command(**settings: Any) -> Any:
    """A rodent's stages, after Alsolai et al. DIR is a BIDS data set, or any recordings with their hypnograms."""
    from ...training.papers.rodent_lstm import RodentLstmRecipe

    return RodentLstmRecipe(**settings)
