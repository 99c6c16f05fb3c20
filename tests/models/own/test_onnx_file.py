import json
import os
import shutil
import sys

import numpy as np
import pytest
import torch
from torch import nn

from somnoscope import Channel, Chunk, Engine, Epoch, InputError, load_model, wrap_model
from somnoscope.models import device
from support.commands import somnoscope
from support.own_models import CARD, EEG, LOGITS, RecurrentStager, export, export_recurrent_stager, first_state
from support.services import Monitor, records_in, the_night, unique
from support.sleepers import eeg, hypnogram_in, of_kind, simulated, stages, table
from support.steps import check_restore, cut

CHANNEL = Channel("EEG", 128, "uV", "eeg")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return export_recurrent_stager(tmp_path_factory.mktemp("mine"))


@pytest.fixture
def folder(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "copy")


def epochs(model):
    return of_kind(Engine([CHANNEL], models=[model]).process([Chunk(0, 0, eeg()[None, : 128 * 900])]), Epoch)


def test_the_file_answers_as_its_torch_module_does_and_carries_its_state(exported):
    module = RecurrentStager()
    card = CARD | {"network": LOGITS}
    from_file = epochs(load_model(exported))
    from_module = epochs(wrap_model(module, card, state=first_state()))
    forgetful = epochs(wrap_model(lambda x: module(torch.tensor(x), *first_state())[0].detach().numpy(), card))
    assert [each.probabilities for each in from_file] == [
        pytest.approx(each.probabilities, abs=1e-3) for each in from_module
    ]
    assert stages(from_file) != stages(forgetful)
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


def test_recurrent_state_survives_a_checkpoint(exported):
    model = load_model(exported)
    items = cut([Chunk(0, 0, eeg()[None, : 128 * 300])], [CHANNEL], np.arange(47, 300, 47))
    check_restore(lambda: Engine([CHANNEL], models=[model]), items, Engine.process, breaks={1, 2, 5})


@pytest.mark.slow
def test_a_recurrent_stager_gives_the_same_stages_live_and_in_score(exported, tmp_path):
    path = simulated(0.5, montage="eeg", rate_hz=128)
    somnoscope("score", path, "--model", exported, "--out", tmp_path / "scored")
    flags = ["--model", exported, "--bed", unique("onnx"), "--speed", 300, "--exit-at-end"]
    with Monitor(path, *flags, out=tmp_path / "live") as monitor:
        monitor.finish()
    live = the_night(tmp_path / "live")
    assert records_in(live, "night")[0]["stager"] == "mine"
    assert table(live / "hypnogram.csv") == table(tmp_path / "scored" / "night" / "hypnogram.csv")
    assert len(hypnogram_in(live)) == 60
    assert len(set(hypnogram_in(live))) > 1 and "?" not in hypnogram_in(live)


class Means(nn.Module):
    """Its logits are the means of its two leads, however they are laid out."""

    def __init__(self, axis):
        super().__init__()
        self.axis = axis

    def forward(self, *signals):
        means = torch.cat([each.mean(self.axis).flatten() for each in signals])
        return means * 3, means


@pytest.mark.parametrize(
    ("shapes", "axis", "second_rate_hz"),
    [
        ([(1, 2, 640)], -1, 64),
        ([(1, 640, 2)], 1, 64),
        ([(2, 640)], -1, 64),
        ([(1, 640), (1, 1, 640)], -1, 64),
        ([(640,), (1, 1, 20)], -1, 2),
    ],
)
def test_a_stateless_file_may_lay_out_its_leads_in_the_usual_ways(tmp_path, shapes, axis, second_rate_hz):
    inputs = [EEG, {"role": "airflow", "rate_hz": second_rate_hz, "band_hz": [0, 1]}]
    card = CARD | {"task": "window", "classes": ["a", "b"], "window_s": 10, "inputs": inputs}
    card["network"] = LOGITS | {"scores": "means"}
    model = load_model(export(tmp_path, Means(axis), map(torch.zeros, shapes), card, outputs=["other", "means"]))
    signals = [np.full(640, np.log(1), "f4"), np.full(10 * second_rate_hz, np.log(3), "f4")]
    (prediction,) = model.step([model.new_memory()], [signals])
    assert prediction.probabilities == pytest.approx([0.25, 0.75], abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window_s": 20}, r"eeg has the shape \[1, 1, 1920\], and the card gives \[1, 1, 1280\]"),
        ({"classes": ["W", "NREM", "REM"]}, r"shape \(1, 5\), but its card has 3 classes"),
        ({"network": LOGITS}, "any state in network.state"),
        ({"network": LOGITS | {"scores": "scores"}}, "any state in network.state"),
        ({"network": {"state": ["h", "c"]}}, "network.state must map"),
        ({"network": {"state": {"h": "next_h", "c": "next_h"}}}, "one output twice"),
        ({"network": {"state": {"h": "next_h", "c": "next_c"}}}, "not probabilities.*logits"),
        ({"network": {"states": {}}}, "unknown field 'states'"),
    ],
)
def test_a_card_that_does_not_fit_the_file_is_refused(folder, change, message):
    (folder / "card.json").write_text(json.dumps(json.loads((folder / "card.json").read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_model(folder)


def test_a_damaged_or_missing_file_is_refused_in_one_line(folder, capfd):
    (folder / "model.onnx").write_bytes((folder / "model.onnx").read_bytes()[:500])
    with pytest.raises(InputError, match=r"^.*export the network again$"):
        load_model(folder)
    assert not capfd.readouterr().err
    (folder / "model.onnx").unlink()
    with pytest.raises(InputError, match=r"model\.onnx is missing"):
        load_model(folder)


def test_without_the_extra_the_remedy_is_named(exported, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match="pip install onnxruntime"):
        load_model(exported)


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_a_provider_that_does_not_start_is_not_passed_off_as_the_gpu(exported, monkeypatch):
    with pytest.raises(InputError, match="ONNX Runtime finds no cuda device"):
        load_model(exported, device="cuda")
    providers = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    monkeypatch.setattr(sys.modules["onnxruntime"], "get_available_providers", lambda: providers)
    monkeypatch.setattr(device, "_has_gpu_driver", lambda: True)
    with pytest.raises(InputError, match="cuda device cannot run the model"):
        load_model(exported, device="cuda")
    assert "so the CPU does" in load_model(exported).device_notices[0]
