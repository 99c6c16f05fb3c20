from pathlib import Path

import numpy as np
import pytest

from somnoscope import InputError
from somnoscope.formats.recordings.stamped import Track

RATE_HZ = 250
TIMES = np.arange(600 * RATE_HZ) / RATE_HZ


def laid_out(true_s, stamps):
    """Each sample's value is its true time."""
    track = Track(Path("a"), stamps, RATE_HZ, lambda first, end: true_s[first:end, None])
    samples = track.read([0], 0, round(track.parts(0)[-1].end_s * track.rate_hz))[0]
    return track, samples, np.nanpercentile(np.abs(samples - np.arange(len(samples)) / track.rate_hz), 99.8)


def in_bursts(true_s):
    return np.ceil(true_s * 2 + 1e-6) / 2


@pytest.mark.parametrize(
    "stamps",
    [
        in_bursts(TIMES),
        TIMES + np.random.default_rng(0).normal(0, 0.01, len(TIMES)),
        np.where((TIMES > 100) & (TIMES < 105), 105, TIMES),
        TIMES - 3600 * (TIMES > 300),
    ],
    ids=["bursts", "jitter", "backlog", "clock set back"],
)
def test_late_stamps_move_no_sample(stamps):
    _, samples, _ = laid_out(TIMES, stamps)
    np.testing.assert_array_equal(samples, TIMES.astype(np.float32))


@pytest.mark.parametrize("drift", [0.998, 1, 1.002])
@pytest.mark.parametrize("stamp", [in_bursts, np.copy])
def test_a_drifting_clock_and_a_gap_keep_the_time(drift, stamp):
    true_s = TIMES[(TIMES < 200) | (TIMES > 230)] * drift
    track, samples, error_s = laid_out(true_s, stamp(true_s))
    assert track.rate_hz == RATE_HZ and error_s < 0.05
    assert np.isnan(samples).sum() / RATE_HZ == pytest.approx(30, abs=0.5)


def test_many_lost_packets_do_not_pass_for_a_lower_rate():
    true_s = TIMES[np.repeat(np.random.default_rng(0).random(len(TIMES) // 12) < 0.8, 12)]
    track, _, error_s = laid_out(true_s - true_s[0], true_s.round(3))
    assert track.rate_hz == RATE_HZ and error_s < 0.01


@pytest.mark.parametrize("true_hz", [10, 125, 256, 500])
def test_the_stamps_outweigh_a_wrong_rate(true_hz):
    true_s = np.arange(300 * true_hz) / true_hz
    track, _, error_s = laid_out(true_s, true_s)
    assert (track.rate_hz, len(track.notes)) == (true_hz, 1) and error_s < 0.01


def test_stamps_that_stand_still_are_refused():
    with pytest.raises(InputError, match="do not advance"):
        laid_out(TIMES, np.ones(len(TIMES)))
