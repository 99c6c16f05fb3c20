import csv
from collections import Counter
from functools import partial

import numpy as np
import pytest
import torch
from sklearn.metrics import roc_auc_score

from somnoscope.core.errors import InputError
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.models.disorder_architectures import DISORDER_ARCHITECTURES, lstm_inputs
from somnoscope.models.disorder_features import transition_blocks
from somnoscope.models.disorder_model import load_disorder_model
from somnoscope.models.folder import read_card
from somnoscope.training.disorders.auroc import auroc_with_interval, thresholds
from somnoscope.training.disorders.examples import Examples
from somnoscope.training.disorders.learners import Recurrent, fit_forest, fit_logistic, fit_lstm
from somnoscope.training.disorders.people import CLASSES, Person, read_people
from somnoscope.training.disorders.recipe import train_disorders
from somnoscope.training.disorders.selection import Candidate, folds
from somnoscope.training.disorders.stager_errors import StagerErrors, describe_errors, stage_tables

PREFIXES = ("n", "ins", "narco", "nfle", "plm", "rbd", "sdb")
LOGISTIC = Candidate("hypnogram-logistic", partial(fit_logistic, penalty=0.03), with_dod=False)
FOREST = Candidate("hypnogram-forest", partial(fit_forest, n_trees=10), with_dod=False)
LSTM = Candidate("hypnogram-lstm", partial(fit_lstm, n_steps=80), with_dod=False)


def invented_night(random, label):
    """Each class has its own mix of stages."""
    chances = np.ones(5)
    chances[[[], [0], [1], [2], [3], [4], [3, 4]][label]] = 6
    return np.repeat(random.choice(5, 130, p=chances / chances.sum()), 3).astype(np.int8)


def write_cap(folder, *, learnable):
    random = np.random.default_rng(0)
    (folder / "cap").mkdir()
    for label, prefix in enumerate(PREFIXES):
        for number in range(1, 7):
            codes = invented_night(random, label if learnable else 0)
            (folder / "cap" / f"{prefix}{number}.txt").write_text("\n".join(HUMAN_STAGES[code] for code in codes))


@pytest.fixture(scope="module")
def examples():
    random = np.random.default_rng(0)
    people = [Person(f"p{n}", "cap", CLASSES[n % 7], (invented_night(random, n % 7),)) for n in range(42)]
    return Examples(people, None, random)


@pytest.mark.parametrize("candidate", [LOGISTIC, FOREST, LSTM], ids=lambda candidate: candidate.architecture)
def test_every_kind_of_model_learns_and_runs_in_numpy(examples, candidate):
    training, test = next(folds(examples, np.arange(42), 3, seed=0))
    scores = candidate.test(candidate.fit(examples, training), examples, test)[:, 0, -1]
    assert np.mean([roc_auc_score(examples.labels[test] == d + 1, scores[:, d]) for d in range(6)]) > 0.9


def test_the_numpy_lstm_equals_torchs():
    network, random = Recurrent(25).eval(), np.random.default_rng(0)
    encoded = [transition_blocks(invented_night(random, 0)[:length]) for length in (125, 300)]
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    for blocks, scores in zip(encoded, DISORDER_ARCHITECTURES["hypnogram-lstm"].scores(weights, encoded), strict=True):
        any_disorder, which = (logits[0, -1].detach() for logits in network(torch.from_numpy(lstm_inputs([blocks]))))
        np.testing.assert_allclose(scores, (any_disorder.sigmoid() * which.softmax(0)).numpy(), atol=1e-5)


def test_folds_keep_people_apart_and_hold_every_class(examples):
    splits = list(folds(examples, np.arange(42), 5, seed=1))
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(42))
    for training, test in splits:
        assert not set(training) & set(test)
        assert set(examples.labels[test]) == set(range(7))


def test_the_recipe_writes_a_model_that_loads_with_its_out_of_fold_scores(tmp_path):
    write_cap(tmp_path, learnable=True)
    blind = Candidate("hypnogram-logistic", lambda inputs, labels: LOGISTIC.learn(inputs, np.sort(labels)[::-1]), False)
    card = train_disorders(tmp_path, tmp_path / "out", candidates={"blind": blind, "sighted": LOGISTIC})
    assert card.training["model"] == "sighted"
    model = load_disorder_model(tmp_path / "out")
    assert all(each.reliable for each in model.reliability.values())
    scores = model.scores([HUMAN_STAGES[code] for code in invented_night(np.random.default_rng(1), 4)])
    assert max(scores, key=scores.get) == CLASSES[4]
    rows = list(csv.DictReader((tmp_path / "out" / "out_of_fold.csv").read_text().splitlines()))
    assert len({row["record"] for row in rows}) == 42
    with pytest.raises(InputError, match="--overwrite"):
        train_disorders(tmp_path, tmp_path / "out")


def test_diagnoses_that_do_not_show_in_the_nights_score_at_chance(tmp_path):
    """A forest knows a person again by heart, so any leak between the folds would show here."""
    write_cap(tmp_path, learnable=False)
    card = train_disorders(tmp_path, tmp_path / "out", candidates={"forest": FOREST})
    assert card.metrics["macro_auroc_within_cap"] < 0.62


def test_too_few_people_are_refused(tmp_path):
    with pytest.raises(InputError, match="0 people of the group 'healthy'"):
        read_people(tmp_path)


def test_auroc_equals_scikit_learns_and_is_unsure_of_few_people():
    random, positive = np.random.default_rng(0), np.arange(200) % 2 == 0
    scores = (random.normal(size=200) + positive).round(1)
    auroc, low, high = auroc_with_interval(scores[:, None, None], positive)
    assert auroc == pytest.approx(roc_auc_score(positive, scores), abs=1e-3)
    _, few_low, few_high = auroc_with_interval(scores[:16, None, None], positive[:16])
    assert 0.5 < low < auroc < high < low + (few_high - few_low) / 2


def test_thresholds_hold_at_every_length_and_for_the_healthy():
    labels = np.arange(140) % 7
    scores = np.random.default_rng(0).random((140, 4, 5, 6))
    scores[labels == 0, :, 0] += 1  # the healthy look ill early in the night
    passes = scores > thresholds(scores, labels, np.ones(140, bool))
    assert 0.05 < passes[labels == 0, :1].mean(axis=(0, 1)).max() <= 0.1
    assert not passes[:, :, 1:].any()


def test_imitation_makes_the_measured_errors():
    random = np.random.default_rng(0)
    experts = [invented_night(random, 0) for _ in range(20)]
    errors = StagerErrors([(codes, np.where(codes == 1, 2, codes)) for codes in experts])
    night = invented_night(random, 0)
    (imitated,) = errors.imitate([night], random)
    assert np.mean(imitated == np.where(night == 1, 2, night)) > 0.97


def test_the_real_people(real_data):
    counts = Counter((person.source, person.diagnosis) for person in read_people(real_data))
    assert [counts["cap", name] for name in CLASSES] == [16, 9, 5, 40, 10, 21, 4]
    assert (counts["dod", "healthy"], counts["dod", "sdb"]) == (25, 55)


@pytest.mark.slow
def test_the_imitation_resembles_the_shipped_stager(real_data):
    pairs = stage_tables(real_data / "sleep-edf")
    figures = describe_errors(pairs, StagerErrors(pairs), np.random.default_rng(0))
    assert figures["imitation"]["kappa"] == pytest.approx(figures["stager"]["kappa"], abs=0.05)
    assert figures["imitation"]["stage_changes_per_h"] == pytest.approx(
        figures["stager"]["stage_changes_per_h"], rel=0.2
    )


@pytest.mark.slow
def test_the_shipped_scores_were_trained_on_the_shipped_stagers_errors(real_data):
    pairs, training = stage_tables(real_data / "sleep-edf"), read_card("disorders").training
    measured = describe_errors(pairs, StagerErrors(pairs), np.random.default_rng(0))["stager"]
    assert measured == pytest.approx(training["stager_errors"]["stager"], abs=0.002)
    assert training["stager_version"] == read_card("stager").version
