"""`somnoscope train ftc2`."""

from typing import Any

import click

from .options import paper_options, size_option


@click.command("ftc2")
@size_option("--ceemdan-trials", 10, "Each costs about 0.2 s an epoch, live too; 0 leaves CEEMDAN out.", least=0)
@size_option("--units", 32, "Filters, and LSTM units each way, in each block.")
@paper_options(epochs=20)
def command(**settings: Any) -> Any:
    """Five stages, after Cvetko and Robek. DIR is Sleep-EDF, or any recordings with their hypnograms."""
    from ...training.papers.ftc2 import Ftc2Recipe

    return Ftc2Recipe(**settings)
