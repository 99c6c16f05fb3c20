"""Runs a recipe: reads its data, fits and tests under each split, and saves the model that met unseen people."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ...core.errors import InputError
from ...formats.recording import Recording
from ...models.architectures import Weights
from ...models.card import Card
from ...models.folder import save_model
from ...models.papers.model import Floats
from ..fetch.catalogue import DATA_SETS
from ..metrics import agreement
from ..progress import say
from ..public_names import data_set_of
from ..run import Run, file_identity, model_name, model_version
from .examples import Examples, collect
from .nights import Night
from .recipe import Judged, Recipe
from .sampling import Split, divided
from .trainer import Trainer

_INPUTS_FILE = "inputs.partial"
_SAME_RECORDER = "Groups that differ in recorder, age or laboratory can be told apart without any sign of a disorder."


def train_paper(
    recipe: Recipe, folder: Path, out: Path, *, splits: Sequence[Split], device: str, overwrite: bool = False
) -> dict[Path, Card]:
    """The models that were written: `out`, and a companion inside it if the recipe has one."""
    nights = recipe.nights(folder)
    card = recipe.card(nights)
    files = [file_identity(path) for night in nights for path in (night.path, night.hypnogram_path) if path]
    people = [(night.name, night.person, night.diagnosis) for night in nights]
    run = Run(out, [recipe.name, asdict(recipe), people, files], overwrite=overwrite)
    examples = collect(nights, lambda night: recipe.examples(night, card), out / _INPUTS_FILE, run)
    say(f"{len(examples)} windows from {len(examples.used_nights())} nights")
    name = model_name(out, recipe.name)
    card, weights = _trained(recipe, card.model_copy(update={"name": name}), examples, run, splits, device)
    cards = {out: card}
    if companion := recipe.companion(examples):
        recipe, examples = companion
        blank = recipe.card(nights).model_copy(update={"name": f"{name}-{recipe.name}"})
        cards[out / recipe.name], its_weights = _trained(recipe, blank, examples, run, splits, device)
        save_model(out / recipe.name, cards[out / recipe.name], its_weights)
    run.finish(card, weights)
    del examples, companion  # Windows cannot remove a file that is still mapped
    (out / _INPUTS_FILE).unlink()
    return cards


def _trained(
    recipe: Recipe, card: Card, examples: Examples, run: Run, splits: Sequence[Split], device: str
) -> tuple[Card, Weights]:
    weights = {}
    metrics = {}
    tested = {}
    for split in splits:
        train, tested[split] = divided(examples, split, recipe.test_share, seed=recipe.seed)
        _check(card, train, tested[split])
        trainer = Trainer(
            run=run,
            label=f"{recipe.name} by {split}",
            split=split,
            seed=recipe.seed,
            device=device,
            epochs=recipe.epochs,
            batch_size=recipe.batch_size,
        )
        torch.manual_seed(recipe.seed)
        weights[split] = recipe.fit(card, train, trainer)
        metrics[split] = _figures(recipe, card, weights[split], tested[split], device)
    kept = weights["persons"]
    update = {
        "version": model_version(kept),
        "training": _about(recipe, examples, tested["persons"].used_nights()),
        "metrics": metrics,
        "weaknesses": [_SAME_RECORDER] if card.task == "night" else [],
    }
    return card.model_copy(update=update), kept


def _check(card: Card, train: Examples, test: Examples) -> None:
    if not len(test):
        raise InputError("a model is tested on people it has not seen, and no group has two; add more people")
    unseen = [name for place, name in enumerate(card.classes) if place not in train.labels]
    if len(unseen) > len(card.classes) - 2 or (unseen and card.task == "night"):
        raise InputError(f"the training part has no good window of {', '.join(unseen)}; add nights that have some")
    if unseen:
        say(f"The training part has no {', '.join(unseen)}, so the model cannot learn it")


def _figures(recipe: Recipe, card: Card, weights: Weights, test: Examples, device: str) -> dict[str, Any]:
    answers = test.mapped(recipe.model(card, weights, device).probabilities)
    judged = {"windows": (test.labels, answers, card.classes), **recipe.further_figures(card, weights, test, answers)}
    if card.task == "night":
        judged["nights"] = _verdicts(card, test, answers)
    return {name: _with_balance(agreement(*each)) for name, each in judged.items() if len(each[0])}


def _verdicts(card: Card, test: Examples, answers: Floats) -> Judged:
    """As on a bed: the mean of the night's probabilities."""
    numbers, firsts = np.unique(test.night_numbers, return_index=True)
    means = np.array([answers[test.night_numbers == number].mean(axis=0) for number in numbers])
    return test.labels[firsts], means, card.classes


def _with_balance(figures: dict[str, Any]) -> dict[str, Any]:
    """The mean recall is what accuracy would be on the balanced test sets of the papers."""
    recalls = [row[place] / sum(row) for place, row in enumerate(figures["confusion"]) if sum(row)]
    return figures | {"balanced_accuracy": round(sum(recalls) / len(recalls), 4)}


def _about(recipe: Recipe, examples: Examples, tested: Sequence[Night]) -> dict[str, Any]:
    nights = examples.used_nights()
    n_people, n_tested = (len({night.person for night in part}) for part in (nights, tested))
    data_sets = sorted({name for night in nights if (name := data_set_of(night.path))})
    simulated = any(night.path.suffix != ".npz" and Recording(night.path).simulated for night in nights)
    return {
        "paper": recipe.paper,
        "settings": {name: value for name, value in asdict(recipe).items() if name != "setup"},
        "data": f"{len(nights)} nights of {n_people} people, {len(examples)} windows",
        "nights_by_class": dict(Counter(night.diagnosis for night in nights if night.diagnosis)),
        "credit": "" if simulated else "; ".join(DATA_SETS[name].credit for name in data_sets),
        "split": f"By person: these weights never saw the {n_tested} people of the figures under `persons`.",
        "simulated": simulated,
    }
