"""`somnoscope train morlet-bigru`."""

from typing import Any

import click

from .options import paper_options, size_option


@click.command("morlet-bigru")
@size_option("--layers", 2, "Of the BiGRU.")
@size_option("--units", 128, "Each way, in each layer.")
@size_option("--trees", 200, "The bagged trees.")
@paper_options(epochs=30)
def command(**settings: Any) -> Any:
    """Healthy or one of six disorders, after Albathan. DIR is CAP, or recordings with a labels.csv."""
    from ...training.papers.morlet_bigru import MorletBigruRecipe

    return MorletBigruRecipe(**settings)
