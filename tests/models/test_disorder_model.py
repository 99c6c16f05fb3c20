import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.core.errors import InputError
from somnoscope.core.summary import DISORDERS
from somnoscope.models.disorder_features import codes_of, statistics, transition_blocks
from somnoscope.models.disorder_model import load_disorder_model
from somnoscope.models.folder import SHIPPED, WEIGHTS_FILE

bouts = st.lists(st.tuples(st.sampled_from(["W", "N1", "N2", "N3", "REM", "?"]), st.integers(1, 400)), max_size=12)


def night(*bouts):
    return [stage for stage, count in bouts for _ in range(count)]


@pytest.fixture(scope="module")
def model():
    return load_disorder_model()


def test_scores_wait_for_an_hour_of_sleep(model):
    assert model.scores([]) is None
    assert model.scores(night(("W", 500), ("?", 500), ("N2", 119))) is None
    assert tuple(model.scores(night(("N2", 120)))) == DISORDERS


@given(bouts)
def test_scores_are_shares_of_one_and_ignore_unscored_epochs(model, bouts):
    stages = night(*bouts, ("N2", 120))
    scores = model.scores(stages)
    assert min(scores.values()) >= 0
    assert sum(scores.values()) <= 1 + 1e-6
    assert scores == model.scores([stage for stage in stages if stage != "?"])


def test_a_broken_night_scores_higher_for_insomnia(model):
    cycle = [("N1", 4), ("N2", 60), ("N3", 50), ("N2", 20), ("REM", 40), ("W", 1)]
    sound, broken = night(("W", 15), *cycle * 4), night(("W", 120), *[("N1", 8), ("N2", 50), ("W", 70), *cycle[:2]] * 3)
    assert model.scores(sound)["insomnia"] < model.scores(broken)["insomnia"]


def test_a_score_is_reliable_only_when_its_interval_is_above_chance(model):
    assert tuple(model.reliability) == DISORDERS
    for each in model.reliability.values():
        assert each.auroc_low < each.auroc < each.auroc_high
        assert each.reliable == (each.auroc_low > 0.5)


def test_statistics_of_a_worked_case():
    values = statistics(codes_of(night(("W", 20), ("N2", 40), ("?", 9), ("N3", 40), ("W", 10), ("REM", 40))))
    assert np.exp(values["sleep_latency"]) - 5 == pytest.approx(10)
    assert np.exp(values["rem_latency"]) - 10 == pytest.approx(45)
    assert values["stage_changes"] ** 2 == pytest.approx(3)
    assert values["waking_from_n3"] == values["rem_from_wake_or_n1"] == values["long_awakenings"] == 1


def test_blocks_count_transitions():
    first, second = transition_blocks(codes_of(night(("W", 4), ("N2", 9)))).reshape(2, 5, 5)
    assert (first[0, 0], first[0, 2], first[2, 2], second[2, 2], second.sum()) == (3, 1, 6, 2, 2)


def test_another_kind_of_model_or_its_weights_are_refused(tmp_path):
    shutil.copytree(SHIPPED / "disorders", tmp_path / "mixed")
    shutil.copy(SHIPPED / "stager" / WEIGHTS_FILE, tmp_path / "mixed")
    for folder in ("stager", tmp_path / "mixed"):
        with pytest.raises(InputError, match="not a model of disorders"):
            load_disorder_model(folder)
