import numpy as np

from somnoscope.models.stager.baseline import MEMORY_WINDOWS, advanced, feature_count, lead_features


def after(log_powers):
    baseline = np.zeros((3, 5))
    for log_power in log_powers:
        baseline = advanced(baseline, log_power)
    return baseline


def test_an_absent_lead_keeps_its_baseline_and_has_no_features():
    baseline, absent = after(np.random.default_rng(0).normal(size=(5, 5))), np.full(5, np.nan)
    np.testing.assert_array_equal(advanced(baseline, absent), baseline)
    np.testing.assert_array_equal(lead_features(absent, baseline), np.zeros(feature_count(5)))


def test_a_recording_of_days_forgets_its_first_night():
    count, total, _ = after([np.full(5, 9.0)] * MEMORY_WINDOWS + [np.ones(5)] * 5 * MEMORY_WINDOWS)
    np.testing.assert_allclose(count, MEMORY_WINDOWS)
    np.testing.assert_allclose(total / count, 1, atol=0.1)
