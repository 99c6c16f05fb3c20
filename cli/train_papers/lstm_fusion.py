"""`somnoscope train lstm-fusion`."""

from typing import Any

import click

from .options import paper_options, size_option


@click.command("lstm-fusion")
@size_option("--layers", 12, "Of each LSTM.")
@size_option("--units", 200, "In each layer.")
@size_option("--runs", 5, "The LSTMs that vote; an odd number avoids ties.")
@paper_options(epochs=125)
def command(**settings: Any) -> Any:
    """Healthy or patient, after Yousefi and Rahimi. DIR is Sleep-EDF, feature tables, or has a labels.csv."""
    from ...training.papers.lstm_fusion import LstmFusionRecipe

    return LstmFusionRecipe(**settings)
