"""Repeats and swaps, with made-up stamps. `test_devices.py` has the same through real LSL."""

import numpy as np
import pytest

from somnoscope.processor.live.packet_order import PacketSorter, RepeatFilter
from support.devices import repeating, swapping

RATE = 256
VALUES = np.arange(12 * RATE, dtype=np.float32)
TRUE_S = 5000 + np.arange(len(VALUES)) / RATE


def received(sent_at, *, size=12, values=VALUES, stamps=TRUE_S, together=True):
    """The values in the order that they are passed on, and how many were repeats, moved and too late."""
    repeats, sorter, passed, n_repeats = RepeatFilter(RATE, 1), PacketSorter(RATE), [], 0
    for packet in range(len(values) // size):
        pulls = [np.arange(sent * size, (sent + 1) * size) for sent in sent_at(packet) if sent >= 0]
        now = TRUE_S[(packet + 1) * size - 1]
        for numbers in [np.concatenate(pulls)] if together and pulls else pulls:
            new = repeats.process(values[None, numbers], stamps[numbers])
            n_repeats += len(numbers) - len(new[1])
            sorter.add(*new, now)
            passed.append(sorter.take(now))
    passed.append(sorter.take(TRUE_S[-1], flush=True))
    return np.concatenate([each[0][0] for each in passed if each]), (n_repeats, *sorter.take_counts())


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("size", [1, 12, 256])
@pytest.mark.parametrize("again", [[-1], [0], [-2, -1, 0]])
def test_repeats_are_dropped_and_counted(again, size, together):
    def sent_at(packet):
        return [packet, *(packet + back for back in again)] if packet >= 4 else [packet]

    values, counts = received(sent_at, size=size, together=together)
    np.testing.assert_array_equal(values, VALUES)
    assert counts == ((len(VALUES) - 4 * size) * len(again), 0, 0)


@pytest.mark.parametrize("level", [0, np.nan])
def test_the_repeats_of_a_flat_signal_are_dropped_too(level):
    assert len(received(repeating, values=VALUES * 0 + level)[0]) == len(VALUES)


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(("size", "group"), [(1, 2), (12, 2), (12, 4), (256, 2)])
def test_packets_that_come_backwards_are_ordered_from_the_first_on(size, group, together):
    def sent_at(packet):
        return range(packet, packet - group, -1) if packet % group == group - 1 else []

    values, counts = received(sent_at, size=size, together=together)
    np.testing.assert_array_equal(values, VALUES)
    assert counts == (0, len(VALUES) // group * (group - 1), 0)


def test_swaps_are_ordered_in_spite_of_jitter_and_losses():
    jitter_s = np.repeat(np.random.default_rng(0).uniform(0, 0.003, len(VALUES) // 12), 12)
    values, _ = received(lambda packet: [each for each in swapping(packet) if each != 150], stamps=TRUE_S + jitter_s)
    np.testing.assert_array_equal(values, np.delete(VALUES, np.s_[150 * 12 : 151 * 12]))


def test_a_packet_that_comes_after_its_loss_was_declared_is_dropped():
    values, counts = received(lambda packet: {100: [], 150: [150, 100]}.get(packet, [packet]))
    np.testing.assert_array_equal(values, np.delete(VALUES, np.s_[1200:1212]))
    assert counts == (0, 0, 12)


RANDOM = np.random.default_rng(0)
POOR_STAMPS = {
    "noisy": TRUE_S + RANDOM.normal(0, 0.005, len(TRUE_S)),
    "coarse": np.floor(TRUE_S * 64) / 64,
    "bursts": np.repeat(TRUE_S[11::12], 12),
    "back-dated": np.repeat(np.maximum.accumulate(TRUE_S[11::12] + RANDOM.exponential(0.05, 256)), 12)
    - np.tile(np.arange(12)[::-1], 256) / RATE,
    "stalled": np.where((TRUE_S > 5004) & (TRUE_S < 5007), 5007, TRUE_S),
    "set back": TRUE_S - 1.5001 * (TRUE_S > 5006),
    "some absent": np.where(np.arange(len(TRUE_S)) % 500 == 7, np.nan, TRUE_S),
}


@pytest.mark.parametrize("kind", POOR_STAMPS)
def test_poor_stamps_move_and_drop_nothing(kind):
    values, counts = received(lambda packet: [packet], stamps=POOR_STAMPS[kind])
    np.testing.assert_array_equal(values, VALUES)
    assert counts == (0, 0, 0)


@pytest.mark.parametrize("kind", ["noisy", "coarse", "bursts", "stalled", "set back"])
def test_a_flat_signal_with_poor_stamps_has_no_repeats(kind):
    assert received(lambda packet: [packet], values=VALUES * 0, stamps=POOR_STAMPS[kind])[1] == (0, 0, 0)
