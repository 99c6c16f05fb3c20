"""From a folder of scored nights with diagnoses to a model folder."""

import csv
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.stages import EPOCH_S
from ...core.summary import DISORDERS
from ...models.card import Card
from ...models.disorder_features import LEAST_SLEEP_EPOCHS
from ...models.folder import read_card, save_model
from ..progress import say
from ..run import check_is_free
from .card_metrics import card_metrics
from .examples import TEST_LENGTHS, TEST_VERSIONS, Examples
from .people import CLASSES, read_people
from .selection import INNER_FOLDS, OUTER_FOLDS, Candidate, all_candidates, best_candidate, merits, validate
from .stager_errors import StagerErrors, describe_errors, stage_tables

SCORES_FILE = "out_of_fold.csv"

_CREDIT = {
    "cap": "CAP Sleep Database (Terzano et al. 2001, PhysioNet), ODC-By 1.0",
    "dod": "Dreem Open Datasets, MIT licence",
    "sleep-edf": "Sleep-EDF Expanded (Kemp et al. 2000, PhysioNet), ODC-By 1.0; labels from NEMAR nm000185, ODbL 1.0",
}
_WEAKNESSES = [
    "It reads only the hypnogram: it sees no breath, leg movement, muscle tone or seizure.",
    "Some groups hold four or five people, and all but healthy and sdb come from one centre.",
    "The groups differ in age, which shows in a hypnogram; a score may follow age as much as the disorder.",
    "The stager's errors are imitated from healthy sleepers that it was trained on; on patients they will be larger.",
    "It assumes that the hypnogram begins at lights off. A start in mid-sleep can look like early REM.",
    "Classes weigh the same in training, so a score is not the probability of having the disorder.",
]


def train_disorders(
    folder: Path,
    out: Path,
    *,
    seed: int = 0,
    overwrite: bool = False,
    candidates: Mapping[str, Candidate] | None = None,
) -> Card:
    check_is_free(out, overwrite=overwrite)
    people = read_people(folder)
    random = np.random.default_rng(seed)
    out.mkdir(parents=True, exist_ok=True)
    pairs = stage_tables(folder / "sleep-edf")
    errors = StagerErrors(pairs) if pairs else None
    if errors is None:
        say(f"No feature tables in {folder / 'sleep-edf'}: training and testing without the stager's errors")
    examples = Examples(people, errors, random)
    everybody = np.arange(len(people))
    candidates = candidates or all_candidates(dod_at_hand=not examples.in_cap.all())
    say(f"Comparing {len(candidates)} models on {len(people)} people")
    validation = validate(examples, candidates, seed=seed)
    merit_of = merits(examples, validation.scores, everybody)
    winner = best_candidate(merit_of)
    sources = {person.source for person in people} | ({"sleep-edf"} if errors else set())
    card = Card(
        name="disorders",
        version="1",
        task="hypnogram",
        architecture=candidates[winner].architecture,
        classes=list(CLASSES),
        inputs=[],
        window_s=EPOCH_S,
        hop_s=EPOCH_S,
        features={"least_sleep_min": LEAST_SLEEP_EPOCHS * EPOCH_S / 60},
        training={
            "model": winner,
            "data": Counter(f"{person.source} {person.diagnosis}" for person in people),
            "credit": [_CREDIT[source] for source in sorted(sources)],
            "split": f"nested cross-validation by person, {OUTER_FOLDS} outer and {INNER_FOLDS} inner folds",
            "command": f"somnoscope train disorders DATA --seed {seed}",
            "simulated": False,
            "stager_version": read_card("stager").version if errors else None,
            "stager_errors": describe_errors(pairs, errors, random) if errors else None,
        },
        metrics=card_metrics(examples, validation, winner)
        | {"candidates_macro_auroc_within_cap": {name: round(merit, 3) for name, merit in merit_of.items()}},
        weaknesses=_WEAKNESSES,
    )
    _write_scores(out / SCORES_FILE, examples, validation.scores[winner])
    save_model(out, card, candidates[winner].fit(examples, everybody))
    return card


def _write_scores(path: Path, examples: Examples, scores: np.ndarray) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "record", "diagnosis", "version", "length", *DISORDERS])
        for person, by_version in zip(examples.people, scores.round(4), strict=True):
            for version, by_length in zip(TEST_VERSIONS, by_version, strict=True):
                for length, row in zip(TEST_LENGTHS, by_length, strict=True):
                    writer.writerow([person.source, person.name, person.diagnosis, version, length, *row])
