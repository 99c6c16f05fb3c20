import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.training.papers.examples import Example, Examples, collect
from somnoscope.training.papers.ftc2 import mean_false_error
from somnoscope.training.papers.nights import Night
from somnoscope.training.papers.sampling import balanced_shares, divided, smote
from somnoscope.training.run import Run


def examples_of(nights, per_night=10):
    numbers = np.repeat(np.arange(len(nights)), per_night)
    return Examples(np.zeros((len(numbers), 1)), nights, np.arange(len(numbers)), numbers, numbers * 0, numbers * 0)


@given(st.lists(st.integers(0, 11), min_size=2, max_size=30), st.integers(0, 99))
def test_no_person_is_on_both_sides_and_every_diagnosis_is_trained(persons, seed):
    nights = [Night(str(at), f"p{person}", Path(), diagnosis="abc"[person % 3]) for at, person in enumerate(persons)]
    kept, held = (part.used_nights() for part in divided(examples_of(nights), "persons", 0.3, seed=seed))
    assert not {night.person for night in kept} & {night.person for night in held}
    assert {night.diagnosis for night in kept} == {night.diagnosis for night in nights}
    assert len(kept) + len(held) == len(nights)


def test_by_segments_every_person_is_on_both_sides():
    nights = [Night(name, name, Path()) for name in "abcd"]
    kept, held = divided(examples_of(nights, 100), "segments", 0.3, seed=0)
    assert (len(kept), len(held)) == (280, 120) and not set(kept.rows) & set(held.rows)
    assert kept.used_nights() == held.used_nights() == nights


def test_balanced_draws_give_the_sizes_in_wadichars_tables():
    available = np.array(  # their Table 1: B, A1, A2, A3 of the healthy, then of each disorder
        [
            [62880, 4654, 1551, 2847],
            [47055, 2932, 1660, 4162],
            [45330, 2958, 1593, 4255],
            [67080, 3990, 2989, 7670],
            [206805, 11230, 7350, 20620],
            [295875, 25047, 12596, 23725],
        ]
    )
    groups, phases = np.divmod(np.repeat(np.arange(available.size), available.ravel()), 4)
    assert 1 / balanced_shares(groups > 0, groups, phases > 0, phases).max() == pytest.approx(18_600, abs=20)
    groups, phases = groups[groups > 0], phases[groups > 0]
    assert 1 / balanced_shares(groups, phases > 0, phases).max() == pytest.approx(47_790)


def test_smote_adds_rows_between_near_neighbours():
    rows = np.concatenate([np.linspace(0, 1, 6), np.linspace(100, 101, 6)]).astype(np.float32)[:, None]
    result = smote(rows, 500, np.random.default_rng(0))
    assert len(np.unique(result)) > 450 and (result[:12] == rows).all()
    assert ((result % 100 >= 0) & (result % 100 <= 1)).all()


def test_mean_false_error_weighs_a_rare_class_like_a_common_one():
    always_first = torch.tensor([[50.0, 0.0]] * 10)
    for n_rare in (1, 5):
        labels = (torch.arange(10) < n_rare).long()
        assert mean_false_error(torch.nn.Identity(), always_first, labels).item() == pytest.approx(1)


def test_inputs_stay_on_the_disk_and_a_resumed_run_reads_only_what_is_missing(tmp_path):
    nights, read = [Night(name, name, Path()) for name in "abc"], []

    def windows(night):
        read.append(night.name)
        for number in range(100):
            if read == ["a", "b"] and number == 50:
                raise KeyboardInterrupt
            yield Example(np.full(20_000, 100 * nights.index(night) + number, np.float32), number % 2)

    with pytest.raises(KeyboardInterrupt):
        collect(nights, windows, tmp_path / "inputs", Run(tmp_path, "same"))
    tracemalloc.start()
    examples = collect(nights, windows, tmp_path / "inputs", Run(tmp_path, "same"))
    lasts = examples.mapped(lambda inputs: inputs[:, -1].copy())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert read == ["a", "b", "b", "c"] and lasts.tolist() == list(range(300))
    assert peak_bytes < (tmp_path / "inputs").stat().st_size / 3
