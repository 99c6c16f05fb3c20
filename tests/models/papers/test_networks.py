"""The networks at their default sizes, against the papers' tables; and the contract of a model that reads signals."""

import inspect
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier
from torch import nn

from somnoscope import InputError, load_model
from somnoscope.cli.train import command as train
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.models.folder import save_model
from somnoscope.models.papers.ftc2 import denoised
from somnoscope.models.papers.fusion_features import GROUPS, lead_features
from somnoscope.models.trees import tree_weights
from somnoscope.training.fitting import weights_of
from somnoscope.training.papers.nights import Night
from support.steps import check_causality, check_chunking, check_restore

RECIPES = ("lstm-fusion", "rodent-lstm", "hierarchical-crnn", "ftc2", "morlet-bigru")
SMALL = {
    "lstm-fusion": "--layers 2 --units 8",
    "rodent-lstm": "--units 4 4 4 --rate 100",
    "hierarchical-crnn": "--units 4 --rate 64",
    "ftc2": "--units 2 --ceemdan-trials 0",
    "morlet-bigru": "--units 4",
}
DIAGNOSES = ("healthy", "insomnia", "narcolepsy", "nfle", "plm", "rbd", "sdb")


class ScoredNight(Night):
    def hypnogram(self, setup, coding):
        return Hypnogram((), 4)


def untrained(name, flags=""):
    """The card and the network that the command makes from these flags."""
    command = train.get_command(None, name)
    settings = command.make_context(name, ["DIR", "--out", "OUT", *flags.split()]).params
    own = ("epochs", "layers", "units", "runs", "stages", "electrodes", "rate_hz", "phase", "native_rate", "trees")
    recipe = inspect.unwrap(command.callback)(
        **{key: value for key, value in settings.items() if key in (*own, "ceemdan_trials")}
    )
    diagnoses = DIAGNOSES[:6] if name == "hierarchical-crnn" else DIAGNOSES
    card = recipe.card([ScoredNight("", "", Path("a.edf"), diagnosis=diagnosis) for diagnosis in diagnoses])
    torch.manual_seed(0)
    return card, recipe.model.build(card).eval()


def layers_of(network, inputs):
    """Each layer's output shape and number of parameters, without the second bias of torch's LSTM."""
    found = []

    def note(layer, _, output):
        count = sum(value.numel() for name, value in layer.named_parameters() if not name.startswith("bias_hh"))
        found.append((tuple((output[0] if isinstance(output, tuple) else output).shape[1:]), count))

    for layer in network.modules():
        if isinstance(layer, nn.RNNBase | nn.Linear | nn.Conv1d):
            layer.register_forward_hook(note)
    network(inputs)
    return found


def forest_of(n_features, n_classes):
    rows = np.random.default_rng(0).normal(size=(300, n_features)).astype(np.float32) * 0.3
    labels = np.digitize(rows.sum(axis=1), np.linspace(-0.5, 0.5, n_classes - 1))
    return RandomForestClassifier(15, min_samples_leaf=2, random_state=0).fit(rows, labels), rows


def saved(name, folder):
    card, network = untrained(name, SMALL[name])
    trees = tree_weights(forest_of(4, 7)[0], "trees") if name == "morlet-bigru" else {}
    save_model(folder, card, weights_of(network) | trees)
    return folder


def windows_for(card, count, seed=0):
    shape = (count, len(card.inputs), round(card.window_s * card.inputs[0].rate_hz))
    return [list(window) for window in np.random.default_rng(seed).normal(size=shape).astype(np.float32) * 30]


def test_rodent_lstm_is_table_2_of_its_paper():
    _, network = untrained("rodent-lstm")
    assert layers_of(network, torch.zeros(1, 100, 2)) == [
        ((100, 55), 12_760),
        ((100, 100), 62_400),
        ((100, 40), 22_560),  # the dense layer reads its last step
        ((100,), 4_100),
        ((3,), 303),
    ]


def test_hierarchical_crnn_is_table_4_of_its_paper():
    card, network = untrained("hierarchical-crnn")
    shared = [((32, 1024), 256), ((16, 1024), 4_624), ((32, 1024), 2_592), ((1024, 100), 53_200)]
    assert card.window_s * card.inputs[0].rate_hz == 1024
    assert layers_of(network, torch.zeros(1, 1, 1024)) == [*shared, ((1,), 101), *shared, ((5,), 505)]


def test_the_other_three_have_the_sizes_that_their_papers_state():
    card, runs = untrained("lstm-fusion", "--runs 1")
    assert (card.window_s, len(card.inputs)) == (10, 2)
    assert (runs[0].lstm.num_layers, runs[0].lstm.hidden_size, runs[0].lstm.dropout) == (12, 200, 0.2)
    card, network = untrained("morlet-bigru")
    assert [(gru.hidden_size, gru.bidirectional) for gru in network.grus] == [(128, True)] * 2
    assert (network.context(torch.zeros(1, 60, 64)).shape, card.network["trees"]) == ((1, 128), 200)
    _, network = untrained("ftc2")
    assert [[block.lstm.bidirectional for block in twin] for twin in network.twins] == [[True] * 3] * 2
    assert [shape for shape, _ in layers_of(network, torch.zeros(1, 4500))[-2:]] == [(64,), (5,)]


def test_the_input_still_matters_after_twelve_layers():
    _, runs = untrained("lstm-fusion", "--runs 1")
    assert runs[0](torch.randn(16, 6, 46)).std(0).min() > 0.02


def test_the_first_network_alone_decides_between_healthy_and_ill():
    _, network = untrained("hierarchical-crnn", "--units 8")
    eeg = torch.randn(60, 1, 32) * 3
    network.health.dense.bias.data -= network.health(eeg)[:, 1].mean()
    is_ill, answers = network.health(eeg).argmax(1) == 1, network(eeg).argmax(1)
    assert 0 < is_ill.sum() < 60
    assert torch.equal(answers, torch.where(is_ill, network.disorder(eeg).argmax(1) + 1, 0))


@pytest.mark.parametrize("name", RECIPES)
def test_a_model_is_a_causal_step_whose_answers_ignore_the_batch(name, tmp_path):
    model = load_model(saved(name, tmp_path), device="cpu")
    windows, others = windows_for(model.card, 3), windows_for(model.card, 3, seed=1)

    def feed(reader, chunk):
        return [reader.process(window) for window in chunk]

    singly = [[window] for window in windows]
    check_chunking(model.new_memory, [singly, [windows]], feed)
    check_causality(model.new_memory, windows, [*windows[:2], others[0]], feed, shared=2)
    check_restore(model.new_memory, singly, feed, breaks=[0, 1, 2])
    together = model.step([model.new_memory() for _ in windows], windows)
    for window, prediction in zip(windows, together, strict=True):
        (alone,) = model.step([model.new_memory()], [window])
        np.testing.assert_allclose(alone.probabilities, prediction.probabilities, atol=1e-5)
        assert alone.probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", RECIPES)
def test_weights_that_do_not_fit_their_card_are_refused(name, tmp_path):
    card = saved(name, tmp_path) / "card.json"
    wider, _ = untrained(name, "--units 5 5 5" if name == "rodent-lstm" else "--units 5")
    card.write_text(wider.model_dump_json())
    with pytest.raises(InputError, match="do not fit their card"):
        load_model(tmp_path, device="cpu")


def test_features_find_a_rhythm():
    features = lead_features(40 * np.sin(2 * np.pi * 10 * np.arange(1000) / 100))
    assert {group: len(values) for group, values in features.items()} == GROUPS
    assert features["relative_power"][2] > 0.95 and 10 <= features["spectral_edge_hz"][0] <= 11
    assert np.isfinite(np.concatenate(list(lead_features(np.zeros(1000)).values()))).all()


def test_ceemdan_removes_noise_and_repeats_itself():
    clean = 50 * np.sin(2 * np.pi * np.arange(600) / 100)
    noisy = clean + np.random.default_rng(0).normal(size=600) * 2
    result = denoised(noisy, trials=2)
    assert (result - clean).std() < 0.75 * (noisy - clean).std()
    np.testing.assert_array_equal(result, denoised(noisy, trials=2))


def test_without_its_library_ceemdan_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(InputError, match="EMD-signal"):
        denoised(np.arange(100.0), trials=1)
