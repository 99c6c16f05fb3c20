"""Hours of device behaviour, with made-up stamps. `test_devices.py` has the same through real LSL."""

import numpy as np
import pytest

from somnoscope.processor.live.device_clock import DeviceClock


def place(true_s, stamps, *, rate_hz=256, batch=16):
    """Each sample's value is its true time. Returns the declared grid, NaN where nothing was placed, and the clock."""
    clock, runs = DeviceClock(rate_hz, 1), []
    for at in range(0, len(stamps), batch):
        runs += clock.process(true_s[None, at : at + batch].astype(np.float32), 1000 + stamps[at : at + batch])
    runs += clock.process(np.zeros((1, 0), np.float32), np.zeros(0), flush=True)
    grid = np.full(max(first + samples.shape[1] for first, samples in runs), np.nan)
    for first, samples in runs:
        grid[first : first + samples.shape[1]] = samples[0]
    return grid, clock


def error_s(grid, rate_hz=256):
    return np.abs(grid - np.arange(len(grid)) / rate_hz)


def stamped_on_arrival(true_s, size, *, jitter_s=0.0, spacing_s=1e-6):
    """Packets of `size` samples, each stamped when its last sample arrives."""
    packets = true_s[: len(true_s) // size * size].reshape(-1, size)
    arrival_s = np.maximum.accumulate(packets[:, -1] + np.random.default_rng(0).exponential(jitter_s, len(packets)))
    return packets.ravel(), (arrival_s[:, None] - spacing_s * np.arange(size)[::-1]).ravel()


TRUE_S = np.arange(120 * 256) / 256


@pytest.mark.parametrize(
    ("size", "jitter_s", "spacing_s"),
    [(1, 0, 0), (1, 0.002, 0), (128, 0, 1e-6), (128, 0.004, 1e-6), (12, 0.01, 1 / 256), (256, 0.003, 1 / 256)],
)
def test_bursts_and_jitter_make_no_gap_and_change_no_sample(size, jitter_s, spacing_s):
    true_s, stamps = stamped_on_arrival(TRUE_S, size, jitter_s=jitter_s, spacing_s=spacing_s)
    np.testing.assert_array_equal(place(true_s, stamps)[0], true_s)


def test_a_sender_that_stalls_and_then_flushes_loses_nothing():
    stamps = np.where((TRUE_S > 50) & (TRUE_S < 55), 55, TRUE_S)
    np.testing.assert_array_equal(place(TRUE_S, stamps)[0], TRUE_S)


@pytest.mark.parametrize("jitter_s", [None, 0.003])
def test_lost_packets_become_gaps_of_their_size(jitter_s):
    kept = TRUE_S[(np.arange(len(TRUE_S)) // 12) % 107 != 106]
    true_s, stamps = stamped_on_arrival(kept, 12, jitter_s=jitter_s, spacing_s=1 / 256) if jitter_s else (kept, kept)
    grid, clock = place(true_s, stamps)
    assert np.isnan(grid).sum() == pytest.approx(23 * 12, abs=8 if jitter_s else 0)
    assert np.nanmax(error_s(grid)) <= (0.03 if jitter_s else 0)
    assert clock.measured_rate_hz == pytest.approx(256, abs=0.2)


def test_a_long_silence_is_a_gap_of_its_length():
    kept = TRUE_S[(TRUE_S < 30) | (TRUE_S >= 50)]
    grid, _ = place(kept, kept)
    assert (np.isnan(grid).sum(), np.nanmax(error_s(grid))) == (20 * 256, 0)


@pytest.mark.parametrize(("true_hz", "size"), [(250, 1), (250, 25), (250, 125), (262, 12), (500, 10), (128, 4)])
def test_a_wrong_rate_is_measured_and_used(true_hz, size):
    grid, clock = place(
        *stamped_on_arrival(np.arange(120 * true_hz) / true_hz, size, spacing_s=min(1 / 256, 1 / true_hz))
    )
    assert clock.measured_rate_hz == pytest.approx(true_hz, rel=1e-3)
    assert not np.isnan(grid[30 * 256 :]).any()
    assert error_s(grid - (clock.origin - 1000))[30 * 256 :].max() < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(("rate_hz", "ppm", "limit_s"), [(256, 100, 0.04), (256, -100, 0.04), (1, 100, 2)])
def test_drift_is_followed_for_eight_hours(rate_hz, ppm, limit_s):
    true_s = np.arange(8 * 3600 * rate_hz) / (rate_hz * (1 + ppm * 1e-6))
    grid, clock = place(true_s, true_s, rate_hz=rate_hz, batch=6 * rate_hz)
    assert error_s(grid, rate_hz).max() < limit_s
    assert clock.measured_rate_hz == pytest.approx(rate_hz * (1 + ppm * 1e-6), rel=1e-5)


def test_stamps_that_cannot_be_true_are_ignored_and_samples_counted():
    np.testing.assert_array_equal(place(TRUE_S, TRUE_S / 30)[0], TRUE_S)


def test_a_sender_far_below_its_declared_rate_keeps_pace_with_the_night():
    grid, clock = place(np.arange(400.0), np.arange(400.0), rate_hz=25, batch=1)
    assert (clock.measured_rate_hz, len(grid) / 25) == pytest.approx((1, 400), rel=0.01)


@pytest.mark.parametrize(("speed", "size"), [(10, 256), (60, 2560), (30, 32)])
def test_a_file_pushed_faster_than_real_time_is_counted(speed, size):
    true_s = np.arange(900 * 256) / 256
    pushed_at_s = true_s.reshape(-1, size)[:, -1:] / speed
    back_dated = (pushed_at_s - np.arange(size)[::-1] / 256).ravel()
    np.testing.assert_array_equal(place(true_s, back_dated, batch=size)[0], true_s)
