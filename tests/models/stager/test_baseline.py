import numpy as np

from somnoscope.models.stager.baseline import MEMORY_WINDOWS, advanced, contribution, feature_count, lead_features


def after(log_powers):
    return advanced(np.zeros((3, 5)), np.array(log_powers))[-1]


def test_an_absent_lead_keeps_its_baseline_and_has_no_features():
    baseline, absent = after(np.random.default_rng(0).normal(size=(5, 5))), np.full(5, np.nan)
    np.testing.assert_array_equal(advanced(baseline, absent[None])[0], baseline)
    np.testing.assert_array_equal(lead_features(absent, baseline), np.zeros(feature_count(5)))


def test_a_recording_of_days_forgets_its_first_night():
    count, total, _ = after([np.full(5, 9.0)] * MEMORY_WINDOWS + [np.ones(5)] * 5 * MEMORY_WINDOWS)
    np.testing.assert_allclose(count, MEMORY_WINDOWS)
    np.testing.assert_allclose(total / count, 1, atol=0.1)


def test_a_block_across_the_limit_fades_as_single_windows_do():
    log_powers = np.random.default_rng(0).normal(size=(2 * MEMORY_WINDOWS, 5))
    log_powers[::7] = np.nan
    expected = np.zeros((3, 5))
    in_blocks = np.zeros((3, 5))
    for block in np.split(log_powers, 50):
        in_blocks = advanced(in_blocks, block)[-1]
        for log_power in block:
            expected += contribution(log_power)
            expected *= MEMORY_WINDOWS / np.maximum(expected[0], MEMORY_WINDOWS)
        np.testing.assert_allclose(in_blocks, expected, atol=1e-9)
