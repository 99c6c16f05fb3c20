import numpy as np
import pytest
from sklearn import metrics

from somnoscope.training.evaluation import Evaluation, StagedNight
from somnoscope.training.evaluation_sleep import Answers
from somnoscope.training.metrics import NO_LABEL, agreement, calibration_error


def certain(answers, n_classes=3):
    return np.vstack([np.eye(n_classes), np.full(n_classes, np.nan)])[answers]


def staged(name, truth, answers):
    probabilities = certain(answers)
    return StagedNight(name, np.array(truth), probabilities, Answers("ABC", probabilities, np.zeros(len(truth), bool)))


def test_the_figures_equal_those_of_scikit_learn_with_no_answer_as_a_wrong_one():
    random = np.random.default_rng(0)
    truth = random.integers(-1, 3, 500)
    answers = np.where(random.random(500) < 0.7, truth, random.integers(-1, 3, 500))
    figures = agreement(truth, certain(answers), "ABC")
    truth, answers = truth[truth != NO_LABEL], answers[truth != NO_LABEL]
    assert figures["count"] == len(truth)
    assert figures["accuracy"] == pytest.approx(metrics.accuracy_score(truth, answers), abs=1e-4)
    assert figures["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth, answers), abs=1e-4)
    assert figures["macro_f1"] == pytest.approx(
        metrics.f1_score(truth, answers, labels=range(3), average="macro"), abs=1e-4
    )
    assert figures["confusion"] == metrics.confusion_matrix(truth, answers, labels=[0, 1, 2, -1])[:3].tolist()


def test_undefined_figures_are_none():
    figures = agreement(np.zeros(4, int), certain([0] * 4), "ABC")
    assert (figures["kappa"], figures["f1"]["B"], figures["macro_f1"]) == (None, None, 1)
    assert agreement(np.full(2, NO_LABEL), certain([0, 1]), "ABC")["accuracy"] is None


def test_calibration_error_weighs_each_bin_by_its_size():
    probabilities = np.array([[0.9, 0.1]] * 10 + [[0.3, 0.7]] * 30)
    truth = np.array([0] * 5 + [1] * 5 + [1] * 21 + [0] * 9)
    assert calibration_error(truth, probabilities) == pytest.approx(0.4 / 4)


def test_stage_changes_are_not_counted_across_nights_or_unscored_epochs():
    nights = [
        staged("one", [0, 0, NO_LABEL, 1, 1], [0, 1, 0, 1, 2]),
        staged("two", [2, 0], [0, 0]),
    ]
    report = Evaluation(nights, "ABC", epoch_s=600).report()
    assert (report["changes_per_hour"], report["true_changes_per_hour"]) == (2, 1)
    assert [night["changes_per_hour"] for night in report["nights"]] == [3, 0]
