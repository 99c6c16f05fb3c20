import pytest

from somnoscope.core.errors import InputError
from somnoscope.training.splits import held_out_persons, person_folds

PERSONS = list("abcdefghijk") * 2


def test_every_person_is_in_one_fold_whatever_the_order_of_the_files():
    folds = person_folds(PERSONS, 5, seed=0)
    assert sorted(person for fold in folds for person in fold) == sorted(set(PERSONS))
    assert {len(fold) for fold in folds} == {2, 3}
    assert folds == person_folds(PERSONS[::-1], 5, seed=0) != person_folds(PERSONS, 5, seed=1)
    assert len(person_folds("aab", 5, seed=0)) == 2


@pytest.mark.parametrize(("share", "count"), [(0, 1), (0.3, 3), (1, 10)])
def test_neither_side_of_a_split_is_empty(share, count):
    assert len(held_out_persons(PERSONS, share, seed=0)) == count


def test_one_person_cannot_be_split():
    with pytest.raises(InputError, match="one person"):
        person_folds(["a", "a"], 5, seed=0)
