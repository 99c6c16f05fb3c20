"""`somnoscope train hierarchical-crnn`."""

from typing import Any

import click

from .options import paper_options, rate_option, size_option


@click.command("hierarchical-crnn")
@click.option(
    "--phase", type=click.Choice(["A", "B", "both"]), default="both", show_default=True, help="The CAP phases to read."
)
@rate_option(512)
@click.option("--native-rate", is_flag=True, help="Read only nights recorded at --rate, as the paper does.")
@size_option("--units", 100, "Of the LSTM.")
@paper_options(epochs=100)
def command(**settings: Any) -> Any:
    """Healthy or which disorder, and the CAP phase, after Wadichar et al. DIR is CAP, or has a labels.csv."""
    from ...training.papers.hierarchical_crnn import CrnnRecipe

    return CrnnRecipe(**settings)
