import numpy as np
import pytest
import scipy.signal
import torch

from somnoscope.models.folder import load_model, read_weights
from somnoscope.models.stager import model
from somnoscope.models.stager.baseline import contribution, lead_features
from somnoscope.models.stager.familiarity import QUICK_RATE
from somnoscope.models.stager.fused import Backend
from somnoscope.models.stager.layout import groups_of
from somnoscope.models.stager.model import WARM_UP_WINDOWS, Stager, log_powers
from support.stagers import CARD, untrained_members
from support.steps import check_block_sizes, check_causality, check_restore


@pytest.fixture(scope="module")
def stager():
    return load_model("stager", device="cpu")


@pytest.fixture
def on_torch(monkeypatch):
    """The path that a GPU takes, on torch's cpu device."""
    monkeypatch.setattr(model, "backend_for", lambda _: Backend(torch, torch.float32, "cpu"))


def windows(seed, count=16):
    """Coloured noise that changes from window to window, on leads that come and go."""
    random = np.random.default_rng(seed)

    def lead():
        return scipy.signal.lfilter([20], [1, -random.uniform(0.7, 0.95)], random.standard_normal(3000)).astype("f4")

    patterns = [(1, 1, 1), (1, 0, 0), (0, 1, 1), (1, 1, 0)]
    return [[lead() if there else None for there in patterns[random.integers(4)]] for _ in range(count)]


def staged(stager, night):
    memory = stager.new_memory()
    return [stager.step([memory], [signals])[0] for signals in night]


def probabilities(stager, night):
    return np.array([prediction.probabilities for prediction in staged(stager, night)])


def test_the_fused_step_equals_the_networks_that_were_trained():
    members, weights = untrained_members(3)
    features = [
        torch.tensor(lead_features(power, contribution(power).cumsum(axis=0))[None], dtype=torch.float32)
        for power in log_powers(groups_of(CARD), windows(0))
    ]
    expected = torch.cat([member(features).softmax(-1) for member in members]).mean(0).detach()
    np.testing.assert_allclose(probabilities(Stager(CARD, weights, "cpu"), windows(0)), expected, atol=1e-6)


def test_torch_gives_what_numpy_gives_and_keeps_the_state_in_tensors(stager, on_torch):
    other, night = load_model("stager", device="cpu"), windows(1)
    np.testing.assert_allclose(probabilities(other, night), probabilities(stager, night), atol=1e-5)
    memory, moved = other.new_memory(), stager.new_memory()
    other.step([memory], night[:1])
    assert isinstance(memory.recurrent, torch.Tensor)
    moved.restore(memory.state())
    np.testing.assert_allclose(
        stager.step([moved], night[1:2])[0].probabilities, probabilities(stager, night)[1], atol=1e-5
    )


def test_a_bed_is_not_touched_by_the_others_in_its_batch(stager):
    nights = [windows(seed) for seed in range(7)]
    memories = [stager.new_memory() for _ in nights]
    together = [[each.probabilities for each in stager.step(memories, tick)] for tick in zip(*nights, strict=True)]
    np.testing.assert_allclose(
        np.swapaxes(together, 0, 1), [probabilities(stager, night) for night in nights], rtol=2e-7
    )


def test_the_shared_step_tests(stager):
    def feed_block(memory, block):
        return stager.step_sequences([memory] * len(block), block)

    check_causality(stager.new_memory, windows(0), windows(0)[:8] + windows(1)[8:], feed_block, shared=8)
    check_block_sizes(stager.new_memory, windows(0), feed_block)
    check_restore(stager.new_memory, [[signals] for signals in windows(0)], feed_block, breaks={0, 3, 12})


def test_sequences_of_unequal_length_may_be_mixed_in_one_call(stager):
    night = windows(5, 24)
    owners = np.random.default_rng(0).choice(3, len(night), p=[0.1, 0.6, 0.3])
    memories = [stager.new_memory() for _ in range(3)]
    mixed = np.array([each.probabilities for each in stager.step_sequences([memories[at] for at in owners], night)])
    for owner in range(3):
        alone = probabilities(stager, [night[at] for at in np.flatnonzero(owners == owner)])
        np.testing.assert_allclose(mixed[owners == owner], alone, rtol=2e-7)


@pytest.mark.parametrize("gains", [(0.5, 2, 1), (-1, 1, -1), (1e-6, 1e-6, 1e3)])
def test_gain_and_polarity_do_not_matter(stager, gains):
    scaled = [[None if lead is None else lead * gain for lead, gain in zip(w, gains, strict=True)] for w in windows(2)]
    np.testing.assert_allclose(probabilities(stager, scaled), probabilities(stager, windows(2)), atol=1e-5)


def test_the_order_of_the_eeg_leads_does_not_matter_and_a_copy_adds_nothing(stager):
    eeg = [first if first is not None else second for first, second, _ in windows(3)]
    expected = probabilities(stager, [[lead, None, None] for lead in eeg])
    np.testing.assert_allclose(probabilities(stager, [[None, lead, None] for lead in eeg]), expected, atol=1e-6)
    np.testing.assert_allclose(probabilities(stager, [[lead, lead, None] for lead in eeg]), expected, atol=1e-6)


def test_the_first_windows_are_marked_as_warm_up(stager):
    marks = [prediction.warming_up for prediction in staged(stager, windows(0, WARM_UP_WINDOWS + 2))]
    assert marks == [True] * WARM_UP_WINDOWS + [False] * 2


@pytest.mark.parametrize(("features", "n_to_flag"), [({}, 5), ({"strangeness_rate": QUICK_RATE}, 2)])
def test_lasting_strange_input_is_flagged_and_a_moment_of_it_is_not(features, n_to_flag):
    stager = Stager(CARD.model_copy(update={"features": CARD.features | features}), read_weights("stager"), "cpu")
    usual = windows(4, 30)
    tone = (300 * np.sin(2 * np.pi * 6 * np.arange(3000) / 100)).astype("f4")
    strange = [[tone + (first if first is not None else second), None, None] for first, second, _ in usual]
    flags = [
        each.unfamiliar for each in staged(stager, usual[:5] + strange[:1] + usual[:14] + strange[:10] + usual[:10])
    ]
    assert flags.index(True) == 20 + n_to_flag - 1
    assert all(flags[20 + n_to_flag : 30])
    assert not flags[-1]
