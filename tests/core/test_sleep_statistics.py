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
