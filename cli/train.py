"""`somnoscope train`: a group with one command for each recipe."""

import click

from .lazy_group import LazyGroup
from .options import PATH, Command, with_options

# Recipe -> the module whose `command` trains it, and what it makes. `somnoscope models` lists the same table.
RECIPES = {
    "stager": ("train_stager", "Sleep stages, by a fusion of LSTMs on band powers."),
    "disorders": ("train_disorders", "Disorder scores from the hypnogram so far."),
    "lstm-fusion": ("train_papers.lstm_fusion", "Healthy or patient, by voting LSTMs on EEG features (Yousefi)."),
    "rodent-lstm": ("train_papers.rodent_lstm", "A rodent's three stages, by LSTMs on raw EEG (Alsolai)."),
    "hierarchical-crnn": ("train_papers.hierarchical_crnn", "Five disorders and the CAP phase, from 2 s (Wadichar)."),
    "ftc2": ("train_papers.ftc2", "Sleep stages, by CEEMDAN and twin convolutional LSTMs (Cvetko)."),
    "morlet-bigru": ("train_papers.morlet_bigru", "Six disorders, by wavelets, a BiGRU and trees (Albathan)."),
}


@click.group("train", cls=LazyGroup, table=RECIPES, heading="Recipes", subcommand_metavar="RECIPE DIR [OPTIONS]")
def command() -> None:
    """Train a model on the data in DIR. Repeat an interrupted command to resume it."""


def training_options(recipe: Command) -> Command:
    """Gives a recipe's command `folder`, `out`, `seed` and `overwrite`."""
    return with_options(
        recipe,
        click.argument("folder", metavar="DIR", type=PATH),
        click.option("--out", type=PATH, required=True, help="The model folder to write."),
        click.option(
            "--seed", type=click.IntRange(0, 2**32), default=0, show_default=True, help="Of split and training."
        ),
        click.option("--overwrite", is_flag=True, help="Replace a model or an unfinished run in --out."),
    )
