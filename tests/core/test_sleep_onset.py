import numpy as np
import pytest

from somnoscope.core.sleep_onset import Confidence, find_onsets

PERSON = np.nan


def onsets(*runs, warm_up=0, epoch_s=30):
    """Each run is a stage, its number of epochs, and the model's probability of that stage."""
    stages = np.array([stage for stage, count, _ in runs for _ in range(count)], str)
    sure = np.array([probability for _, count, probability in runs for _ in range(count)], float)
    sleep = np.where(stages == "W", 1 - sure, sure)
    rem = np.where(stages == "REM", sure, 0 * sure)
    confidence = Confidence(sleep, rem, np.arange(len(stages)) < warm_up)
    return find_onsets(stages.tolist(), confidence, epoch_s=epoch_s)


def test_without_confidence_one_epoch_is_enough():
    assert find_onsets(["W", "N1", "W", "REM", "W"], epoch_s=30) == (1, 3)
    assert find_onsets([], epoch_s=30) == (None, None)


@pytest.mark.parametrize("false_start", [("N2", 1, 0.99), ("N1", 6, 0.55)])
def test_a_short_or_doubtful_run_is_no_sleep_onset(false_start):
    assert onsets(("W", 20, 0.9), false_start, ("W", 5, 0.9)) == (None, None)
    assert onsets(("W", 20, 0.9), false_start, ("W", 5, 0.9), ("N2", 2, 0.9)).sleep == 25 + false_start[1]


@pytest.mark.parametrize("false_start", [("REM", 3, 0.99), ("REM", 9, 0.6)])
def test_a_short_or_doubtful_run_is_no_first_rem(false_start):
    assert onsets(("N2", 5, 0.9), false_start, ("N2", 5, 0.9), ("REM", 4, 0.9)) == (0, 10 + false_start[1])


def test_a_run_starts_at_its_first_epoch_however_doubtful():
    assert onsets(("W", 3, 0.9), ("N1", 5, 0.5), ("N2", 3, 0.9), ("REM", 6, 0.4), ("REM", 4, 0.9)) == (3, 11)


def test_the_warm_up_counts_only_when_it_is_very_sure():
    rest = (("W", 10, 0.9), ("N2", 4, 0.9))
    assert onsets(("N2", 4, 0.85), *rest, warm_up=10).sleep == 14
    assert onsets(("N2", 4, 0.98), *rest, warm_up=10).sleep == 0


def test_a_start_in_mid_sleep_has_no_latency():
    assert onsets(("N2", 10, 0.6), ("N2", 2, 0.9), warm_up=10).sleep == 0
    assert onsets(("N2", 9, 0.7), ("W", 2, 0.6), ("N2", 2, 0.9), warm_up=10).sleep == 0
    assert onsets(("N2", 9, 0.7), ("W", 2, PERSON), ("N2", 2, 0.9), warm_up=10).sleep == 11


def test_one_epoch_of_a_person_is_enough_among_a_models():
    runs = [("W", 2, 0.9), ("N1", 1, PERSON), ("W", 2, 0.9), ("REM", 1, PERSON), ("N2", 5, 0.9), ("REM", 5, 0.9)]
    assert onsets(*runs, warm_up=10) == (2, 5)


def test_a_persons_wake_breaks_a_run_and_a_later_correction_delays_nothing():
    assert onsets(("N2", 1, 0.9), ("W", 1, PERSON), ("N2", 2, 0.9), ("W", 2, 0.9), ("N2", 1, PERSON)).sleep == 2


def test_a_run_passes_one_unscored_epoch_and_no_longer_gap():
    assert onsets(("W", 2, 0.9), ("N2", 1, 0.9), ("?", 1, PERSON), ("N2", 1, 0.9)).sleep == 2
    assert onsets(("W", 2, 0.9), ("N2", 1, 0.9), ("?", 2, PERSON), ("N2", 2, 0.9)).sleep == 5


def test_a_rodents_short_bouts_count_and_a_flicker_does_not():
    runs = [("NREM", 3, 0.9), ("W", 7, 0.9), ("NREM", 10, 0.9), ("REM", 3, 0.9), ("NREM", 7, 0.9), ("REM", 10, 0.9)]
    assert onsets(*runs, epoch_s=4) == (10, 30)


def test_one_long_epoch_is_still_no_run():
    assert onsets(("N2", 1, 0.9), ("W", 2, 0.9), ("N2", 2, 0.9), epoch_s=120).sleep == 3
