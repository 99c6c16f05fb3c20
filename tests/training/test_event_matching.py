import random
from itertools import permutations
from typing import NamedTuple

import pytest

from somnoscope.training.event_matching import Counts, count_matches, match


class Span(NamedTuple):
    onset_s: float
    duration_s: float


def spans(*pairs):
    return [Span(*pair) for pair in pairs]


@pytest.mark.parametrize(
    ("given", "found", "matched"),
    [
        ([(0, 100)], [(0, 10), (20, 10), (40, 10)], 1),
        ([(0, 10), (20, 10)], [(0, 100)], 1),
        ([(0, 100), (5, 5)], [(6, 2), (50, 10)], 2),
        ([(0, 10)], [(10, 10)], 0),
        ([(0, 10)], [(10, 0)], 1),
        ([(0, 10)], [], 0),
    ],
)
def test_an_event_has_one_partner_at_most(given, found, matched):
    assert count_matches(spans(*given), spans(*found)) == (len(given), len(found), matched)


def test_no_other_pairing_has_more_pairs():
    def overlap(one, other):
        return one.onset_s < sum(other) and other.onset_s < sum(one)

    rng = random.Random(0)
    for _ in range(100):
        given, found = ([Span(rng.randrange(40), rng.randrange(1, 15)) for _ in range(5)] for _ in range(2))
        pairs = match(given, found)
        assert all(overlap(given[one], found[other]) for one, other in pairs)
        assert len({other for _, other in pairs}) == len(pairs)
        assert len(pairs) == max(sum(map(overlap, given, order)) for order in permutations(found))


def test_a_share_of_nothing_is_unknown():
    figures = Counts(given=4, found=0, matched=0).figures()
    assert (figures["precision"], figures["recall"], figures["f1"]) == (None, 0, 0)
    assert Counts(0, 0, 0).figures()["f1"] is None
    figures = Counts(given=4, found=1, matched=1).figures()
    assert (figures["precision"], figures["recall"], figures["f1"]) == (1, 0.25, 0.4)
