"""Whether the paper networks learn from real EEG: a small version of each tells wake from N3 in unseen people.

python benchmarks/paper_networks.py DATA/fragments

Each network gets its windows from the engine and is fitted by its own recipe. Only the task and the sizes differ.
"""

import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import torch
from numpy.typing import NDArray

from somnoscope import Channel, Chunk
from somnoscope.core.stages import EPOCH_S, HUMAN_STAGES
from somnoscope.models.card import Card
from somnoscope.processor.front_end import FrontEnd
from somnoscope.processor.settings import Settings
from somnoscope.training.papers.examples import Example, Examples, collect
from somnoscope.training.papers.ftc2 import Ftc2Recipe
from somnoscope.training.papers.hierarchical_crnn import CrnnRecipe
from somnoscope.training.papers.morlet_bigru import MorletBigruRecipe
from somnoscope.training.papers.nights import Night
from somnoscope.training.papers.recipe import Recipe
from somnoscope.training.papers.rodent_lstm import RodentLstmRecipe
from somnoscope.training.papers.trainer import Trainer
from somnoscope.training.run import Run
from somnoscope.training.splits import person_folds

CLASSES = ["W", "N3"]
RATE_HZ = 128
MICROVOLTS_PER_COUNT = 0.19536
EPOCHS_PER_STAGE = 40  # of each person
N_FOLDS = 3
RECIPES = {
    recipe.name: recipe
    for recipe in [
        RodentLstmRecipe(epochs=0.3, stages="W,NREM", electrodes=1, rate_hz=400, units=(16, 24, 12)),
        CrnnRecipe(epochs=3, phase="both", rate_hz=512, native_rate=False, units=16),
        Ftc2Recipe(epochs=4, ceemdan_trials=0, units=8),
        MorletBigruRecipe(epochs=8, layers=2, units=16, trees=20),
    ]
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--network", "names", multiple=True, type=click.Choice(list(RECIPES)), help="By default, all.")
@click.option("--seed", default=0, show_default=True)
def main(folder: Path, names: tuple[str, ...], seed: int) -> None:
    paths = sorted(folder.glob("*.npz"))
    if len(paths) < 2 * N_FOLDS:
        raise click.UsageError(f"{folder} has {len(paths)} .npz files; give the folder `fragments`")
    # A recipe takes a class for a property of a night, so each person has one "night" of each stage.
    nights = [Night(f"{path.stem} {stage}", path.stem, path, diagnosis=stage) for path in paths for stage in CLASSES]
    for name in names or RECIPES:
        started_s = time.process_time()
        with tempfile.TemporaryDirectory() as scratch:
            report = check(replace(RECIPES[name], seed=seed), nights, Path(scratch))
        click.echo(f"{name}: {report}; {time.process_time() - started_s:.0f} s of CPU")


def check(recipe: Recipe, nights: Sequence[Night], scratch: Path) -> str:
    card = small_card(recipe)
    run = Run(scratch / "run", [recipe.name], overwrite=False)
    examples = collect(nights, lambda night: examples_of(night, recipe, card), scratch / "inputs", run)
    persons = np.array([night.person for night in nights])[examples.night_numbers]
    answers = np.empty_like(examples.labels)
    for fold, unseen in enumerate(person_folds(persons, N_FOLDS, seed=recipe.seed), start=1):
        is_unseen = np.isin(persons, list(unseen))
        trainer = Trainer(
            run=run,
            label=f"{recipe.name}, fold {fold}",
            split="persons",
            seed=recipe.seed,
            device="cpu",
            epochs=recipe.epochs,
            batch_size=recipe.batch_size,
        )
        torch.manual_seed(recipe.seed)
        model = recipe.model(card, recipe.fit(card, examples[~is_unseen], trainer), "cpu")
        answers[is_unseen] = examples[is_unseen].mapped(model.probabilities).argmax(axis=1)
    by_person = [recalls(examples[persons == person], answers[persons == person]).mean() for person in set(persons)]
    wake, deep = recalls(examples, answers)
    return (
        f"{len(examples)} windows of {card.window_s:g} s from {len(by_person)} people; "
        f"balanced accuracy {(wake + deep) / 2:.3f} (W {wake:.3f}, N3 {deep:.3f}), worst person {min(by_person):.3f}"
    )


def small_card(recipe: Recipe) -> Card:
    """The recipe's card, with our two classes and the one lead that the data has."""
    if isinstance(recipe, RodentLstmRecipe):
        card = recipe.card_for(epoch_s=EPOCH_S)
    else:
        card = recipe.card([Night(stage, stage, Path(), diagnosis=stage) for stage in CLASSES])
    return card.model_copy(update={"task": "window", "classes": CLASSES, "inputs": card.inputs[:1]})


def examples_of(night: Night, recipe: Recipe, card: Card) -> Iterator[Example]:
    """Evenly spread epochs of the night's stage. The engine and the reader meet both stages, in the night's order."""
    with np.load(night.path) as file:
        stages = np.array(HUMAN_STAGES)[file["stage"]]
        places = [np.flatnonzero(stages == stage) for stage in CLASSES]
        chosen = np.unique([each[np.linspace(0, len(each) - 1, EPOCHS_PER_STAGE).astype(int)] for each in places])
        microvolts = file["eeg"][chosen].astype(np.float32) * MICROVOLTS_PER_COUNT
    front = FrontEnd([Channel("C4-A1", RATE_HZ, "uV", "eeg")], [card], Settings(), 0.0)
    front.receive([Chunk(0, 0, microvolts.reshape(1, -1))])
    reader = recipe.model.reader(card)
    for block in front.last_blocks(len(chosen) * EPOCH_S):
        for window in front.feeds[0].process(block):
            is_wanted = stages[chosen[int(window.onset_s // EPOCH_S)]] == night.diagnosis
            if window.scorable and (is_wanted or reader.state_fields):
                inputs = reader.process(window.signals)
                if is_wanted:
                    yield Example(inputs, CLASSES.index(night.diagnosis))


def recalls(examples: Examples, answers: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.array([np.mean(answers[examples.labels == label] == label) for label in range(len(CLASSES))])


if __name__ == "__main__":
    main()
