import numpy as np

from somnoscope.core.sleep_onset import Confidence
from somnoscope.core.sleep_statistics import sleep_statistics


def test_a_worked_example():
    stages = ["W"] * 4 + ["N1"] * 2 + ["N2"] * 6 + ["W"] * 2 + ["?"] * 3 + ["N2"] * 2 + ["REM"] * 2 + ["W"] * 2
    expected = {
        "recording_min": 11.5,
        "unscored_min": 1.5,
        "total_sleep_min": 6,
        "sleep_latency_min": 2,
        "rem_latency_min": 7.5,
        "waso_min": 2,
        "efficiency": 0.6,
        "awakenings": 2,
        "stage_changes_per_h": 50,
        "n2_min": 4,
        "rem_share": 0.1667,
    }
    statistics = sleep_statistics(stages)
    assert {name: statistics[name] for name in expected} == expected


def test_what_has_not_happened_is_unknown():
    awake, unscored = sleep_statistics(["W"] * 4), sleep_statistics(["?"])
    assert (awake["total_sleep_min"], awake["sleep_latency_min"], awake["waso_min"]) == (0, None, None)
    assert (unscored["total_sleep_min"], unscored["efficiency"], sleep_statistics([])["recording_min"]) == (
        None,
        None,
        0,
    )


def test_where_nothing_was_staged_no_stage_has_minutes():
    statistics = sleep_statistics(["?"] * 4)
    assert [statistics[f"{stage}_min"] for stage in ("w", "n1", "n2", "n3", "rem")] == [None] * 5
    assert sleep_statistics(["?", "W"])["rem_min"] == 0


def test_a_models_doubtful_epoch_is_in_total_sleep_and_moves_nothing_else():
    stages = ["W"] * 2 + ["N1"] + ["W"] * 17 + ["N2"] * 20 + ["W"] * 2 + ["REM"] * 18
    sure = Confidence(
        sleep=(np.array(stages) != "W") * 1.0, rem=(np.array(stages) == "REM") * 1.0, warming_up=np.zeros(60, bool)
    )
    expected = {
        "sleep_latency_min": 10,
        "rem_latency_min": 11,
        "waso_min": 1,
        "awakenings": 1,
        "total_sleep_min": 19.5,
        "n1_min": 0.5,
    }
    statistics = sleep_statistics(stages, confidence=sure)
    assert {name: statistics[name] for name in expected} == expected
    assert sleep_statistics(stages)["sleep_latency_min"] == 1
