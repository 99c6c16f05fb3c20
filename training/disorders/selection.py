"""Chooses among the candidate models, and measures that choice, in nested cross-validation by person."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.summary import DISORDERS
from ...models.architectures import Weights
from ...models.disorder_architectures import DISORDER_ARCHITECTURES
from ..progress import with_progress
from .auroc import STAGER, macro_auroc, percentiles, thresholds
from .examples import TEST_LENGTHS, TEST_VERSIONS, Examples
from .learners import fit_forest, fit_logistic, fit_lstm

OUTER_FOLDS = 5
INNER_FOLDS = 3
_SCORES_OF_A_PERSON = (len(TEST_VERSIONS), len(TEST_LENGTHS), len(DISORDERS))


@dataclass(frozen=True)
class Candidate:
    architecture: str
    learn: Callable[[Sequence[np.ndarray], np.ndarray], Weights]
    with_dod: bool

    def fit(self, examples: Examples, persons: np.ndarray) -> Weights:
        persons = persons if self.with_dod else persons[examples.in_cap[persons]]
        encoded = examples.encoded("training", DISORDER_ARCHITECTURES[self.architecture].encode, persons)
        return self.learn(encoded, np.repeat(examples.labels[persons], len(encoded) // len(persons)))

    def test(self, weights: Weights, examples: Examples, persons: np.ndarray) -> np.ndarray:
        architecture = DISORDER_ARCHITECTURES[self.architecture]
        scores = architecture.scores(weights, examples.encoded("test", architecture.encode, persons))
        return scores.reshape(-1, *_SCORES_OF_A_PERSON)


def all_candidates(*, dod_at_hand: bool) -> dict[str, Candidate]:
    learners = {
        "logistic, strong penalty": ("hypnogram-logistic", partial(fit_logistic, penalty=0.3)),
        "logistic, weak penalty": ("hypnogram-logistic", partial(fit_logistic, penalty=0.03)),
        "forest": ("hypnogram-forest", partial(fit_forest, n_trees=60)),
        "LSTM": ("hypnogram-lstm", partial(fit_lstm, n_steps=120)),
    }
    return {
        f"{name}, {'CAP and DOD' if with_dod else 'CAP'}": Candidate(architecture, learn, with_dod)
        for name, (architecture, learn) in learners.items()
        for with_dod in {False, dod_at_hand}
    }


@dataclass(frozen=True)
class Validation:
    """Arrays are (people, versions, lengths, disorders), each person's from models that never saw that person."""

    scores: dict[str, np.ndarray]  # of every candidate
    chosen: list[str]  # by the inner folds of each outer fold
    nested_ranks: np.ndarray  # of the chosen candidate, as percentiles of its inner scores
    nested_passes: np.ndarray  # whether its score is above the threshold from the inner folds


def validate(examples: Examples, candidates: Mapping[str, Candidate], *, seed: int) -> Validation:
    everybody = np.arange(len(examples.people))
    scores = _out_of_fold(examples, candidates, everybody, OUTER_FOLDS, seed)
    ranks = np.zeros((len(everybody), *_SCORES_OF_A_PERSON))
    chosen = []
    passes = np.zeros(ranks.shape, bool)
    for training, test in folds(examples, everybody, OUTER_FOLDS, seed):
        inner = _out_of_fold(examples, candidates, training, INNER_FOLDS, seed)
        chosen.append(name := best_candidate(merits(examples, inner, training)))
        ranks[test] = percentiles(scores[name][test], inner[name][examples.in_cap[training]])
        passes[test] = scores[name][test] > thresholds(
            inner[name], examples.labels[training], examples.in_cap[training]
        )
    return Validation(scores, chosen, ranks, passes)


def merits(examples: Examples, scores: Mapping[str, np.ndarray], persons: np.ndarray) -> dict[str, float]:
    """The macro AUROC within CAP, where telling one centre from another earns nothing."""
    in_cap = examples.in_cap[persons]
    labels = examples.labels[persons]
    return {name: macro_auroc(each[in_cap, STAGER], labels[in_cap]) for name, each in scores.items()}


def best_candidate(merit_of: Mapping[str, float]) -> str:
    return max(merit_of, key=lambda name: merit_of[name])


def folds(examples: Examples, persons: np.ndarray, n_folds: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """People to train and to test on. Each group of each source is dealt out evenly."""
    shuffled = np.random.default_rng(seed).permutation(persons)
    dealt = shuffled[np.lexsort((examples.labels[shuffled], examples.in_cap[shuffled]))]
    for fold in range(n_folds):
        yield np.setdiff1d(persons, dealt[fold::n_folds]), np.sort(dealt[fold::n_folds])


def _out_of_fold(
    examples: Examples, candidates: Mapping[str, Candidate], persons: np.ndarray, n_folds: int, seed: int
) -> dict[str, np.ndarray]:
    scores = {name: np.zeros((len(examples.people), *_SCORES_OF_A_PERSON)) for name in candidates}
    for name, candidate in with_progress(list(candidates.items()), "Cross-validating"):
        for training, test in folds(examples, persons, n_folds, seed):
            scores[name][test] = candidate.test(candidate.fit(examples, training), examples, test)
    return {name: each[persons] for name, each in scores.items()}
