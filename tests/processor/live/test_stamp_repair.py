import numpy as np
import pytest

from somnoscope.processor.live.stamp_repair import StampRepair

RATE = 100
TRUE_S = 5000 + np.arange(60 * RATE) / RATE


def repaired(pulls):
    """`pulls` are (our clock, stamps)."""
    repair = StampRepair(RATE)
    results = (repair.process(np.zeros((1, len(stamps)), np.float32), stamps, now) for now, stamps in pulls)
    return np.concatenate([result[1] for result in results if result])


def in_time(true_s, stamps):
    return [
        (times[-1] + 0.01, piece) for times, piece in zip(true_s.reshape(-1, 10), stamps.reshape(-1, 10), strict=True)
    ]


@pytest.mark.parametrize("step_s", [-3600, -1.5, 1.5, 3600])
@pytest.mark.parametrize("other_clock_s", [0, 1.7e9])
def test_a_clock_that_is_set_moves_no_sample(step_s, other_clock_s):
    stamps = TRUE_S + other_clock_s + step_s * (TRUE_S > 5030.04)
    np.testing.assert_allclose(repaired(in_time(TRUE_S, stamps)), TRUE_S, atol=0.011)


def test_a_real_gap_stays_a_gap():
    kept = np.delete(TRUE_S, np.s_[2000:4000])
    np.testing.assert_array_equal(repaired(in_time(kept, kept)), kept)


@pytest.mark.parametrize("pieces", [1, 4])
def test_a_back_dated_backlog_keeps_its_times(pieces):
    backlog = [(5028.02, piece) for piece in np.split(TRUE_S[2010:2810], pieces)]
    pulls = [*in_time(TRUE_S[:2000], TRUE_S[:2000]), (5028.01, TRUE_S[2000:2010] + 7.9), *backlog]
    result = repaired(pulls + in_time(TRUE_S[2810:], TRUE_S[2810:]))
    np.testing.assert_array_equal(result[2010:], TRUE_S[2010:])


def test_a_held_up_connection_keeps_its_times():
    backlog = [(5030 + at / 50, piece) for at, piece in enumerate(np.split(TRUE_S[2000:3000], 5))]
    pulls = [*in_time(TRUE_S[:2000], TRUE_S[:2000]), *backlog, *in_time(TRUE_S[3000:], TRUE_S[3000:])]
    np.testing.assert_array_equal(repaired(pulls), TRUE_S)


def test_a_sender_that_stamps_by_counting_is_put_back_on_time_after_an_outage():
    kept = np.delete(TRUE_S, np.s_[2000:4000])
    np.testing.assert_allclose(repaired(in_time(kept, TRUE_S[:4000])), kept, atol=1e-6)
