"""The options and the output that the papers' recipes share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...core.montage import Montage
from ...models.device import choose_device
from ..figures import SIMULATED_NOTE, figure
from ..hypnogram_options import hypnogram_options
from ..options import Command, device_option, montage_options, with_options
from ..train import training_options

if TYPE_CHECKING:
    from ...models.card import Card

_COLUMNS = {
    "count": "count",
    "accuracy": "accuracy",
    "majority_accuracy": "majority",
    "balanced_accuracy": "balanced",
    "kappa": "kappa",
    "macro_f1": "macro F1",
}
_HEADINGS = {"persons": "On unseen people", "segments": "On segments of seen people"}


def size_option(flag: str, default: int, text: str, *, least: int = 1) -> Callable[[Command], Command]:
    return click.option(flag, type=click.IntRange(least, 4096), default=default, show_default=True, help=text)


def rate_option(default: int) -> Callable[[Command], Command]:
    kind = click.IntRange(50, 2048)
    text = "The rate that the EEG is resampled to."
    return click.option("--rate", "rate_hz", type=kind, default=default, show_default=True, metavar="HZ", help=text)


def paper_options(*, epochs: int) -> Callable[[Command], Command]:
    """For a function that makes a recipe from its settings: adds the shared options, and trains that recipe."""

    def decorate(make_recipe: Command) -> Command:
        @functools.wraps(make_recipe)
        def train(
            *, folder: Path, out: Path, overwrite: bool, split: str, device: str, montage: Montage, **settings: Any
        ) -> None:
            from ...processor.setup import Setup
            from ...training.papers.experiment import train_paper

            cards = train_paper(
                make_recipe(setup=Setup(montage=montage), **settings),
                folder,
                out,
                splits=["persons", "segments"] if split == "segments" else ["persons"],
                device=choose_device(device),
                overwrite=overwrite,
            )
            for path, card in cards.items():
                _show(card)
                click.echo(f"Wrote {path}; run it with --model {path}")

        return with_options(
            train,
            training_options,
            click.option(
                "--split",
                type=click.Choice(list(_HEADINGS)),
                default="persons",
                show_default=True,
                help="`segments` also trains and tests as the papers do, and shows both.",
            ),
            click.option(
                "--epochs",
                type=click.FloatRange(0, 10_000, min_open=True),
                default=epochs,
                show_default=True,
                help="Passes over the training part; may be a fraction.",
            ),
            click.option("--max-windows", type=click.IntRange(1), help="From each night, at random. [default: all]"),
            device_option,
            hypnogram_options,
            montage_options,
        )

    return decorate


def _show(card: "Card") -> None:
    for split, rows in card.metrics.items():
        click.echo(f"{_HEADINGS[split]:<28}" + "".join(f"{title:>10}" for title in _COLUMNS.values()))
        for name, figures in rows.items():
            click.echo(f"  {name:<26}" + "".join(f"{figure(figures[key]):>10}" for key in _COLUMNS))
    for remark in [*card.weaknesses, *([SIMULATED_NOTE] if card.training["simulated"] else [])]:
        click.echo(remark)
