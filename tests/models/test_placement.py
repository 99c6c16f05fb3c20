"""There is no GPU in these tests. A build of torch for the CPU fails on `cuda` as an unusable GPU does."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from somnoscope import Channel, Chunk, Engine, InputError, load_model, wrap_model
from somnoscope.core.records import Notice
from somnoscope.models import device
from somnoscope.models.device import choose_device
from somnoscope.models.folder import read_card, read_weights
from somnoscope.models.placement import device_notices, place
from somnoscope.models.stager import model as stager_module
from somnoscope.models.stager.fused import Backend
from support.own_models import CARD, LOGITS, RecurrentStager, first_state
from support.sleepers import eeg, of_kind, stager, stages
from support.steps import check_restore, cut

CHANNEL = Channel("EEG", 128, "uV", "eeg")

pytestmark = pytest.mark.skipif(
    torch.cuda.is_available() or torch.backends.mps.is_available(), reason="a real GPU would run the models"
)


@pytest.fixture
def gpus(monkeypatch):
    def have(*names):
        monkeypatch.setattr(device, "_has_gpu_driver", lambda: True)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: "cuda" in names)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: "mps" in names)

    return have


def run(model):
    return Engine([CHANNEL], models=[model]).process([Chunk(0, 0, eeg()[None, : 128 * 300])])


@pytest.mark.parametrize(("present", "chosen"), [((), "cpu"), (("cuda",), "cuda"), (("mps",), "mps")])
def test_auto_takes_a_gpu_that_works(gpus, present, chosen):
    gpus(*present)
    assert device.build_on_device("auto", str, find_gpus=device.torch_gpus) == (chosen, [])
    assert device.build_on_device("cpu", str, find_gpus=device.torch_gpus) == ("cpu", [])


def test_an_absent_or_unknown_device_is_refused_with_the_remedy(gpus):
    gpus("mps")
    with pytest.raises(InputError, match=r"no cuda device.*--device cpu"):
        choose_device("cuda")
    with pytest.raises(InputError, match="choose one of auto, cpu"):
        choose_device("tpu")


def test_auto_falls_back_to_the_cpu_and_the_night_says_so(gpus):
    gpus("cuda")
    results = run(load_model("stager"))
    (notice,) = [each for each in of_kind(results, Notice) if "CPU" in each.text]
    assert notice.text.startswith("stager: The cuda device cannot run the model, so the CPU does (")
    assert stages(results) == stages(run(stager()))
    assert device_notices(wrap_model(RecurrentStager(), CARD | {"network": LOGITS}, state=first_state()))


def test_training_falls_back_too(gpus, caplog):
    gpus("cuda")
    assert choose_device("auto") == "cpu"
    assert "so the CPU does" in caplog.text


def test_a_named_gpu_that_fails_is_refused_and_a_broken_model_is_not_blamed_on_it(gpus):
    gpus("cuda")
    with pytest.raises(InputError, match=r"cuda device cannot run the model \(.*--device cpu"):
        load_model("stager", device="cuda")
    with pytest.raises(InputError, match="failed on a trial window"):
        wrap_model(RecurrentStager(), CARD, device="cuda")


def test_auto_keeps_the_shipped_stager_off_the_thread_of_mps(gpus):
    gpus("mps")
    model = load_model("stager")
    assert isinstance(model, stager_module.Stager) and not device_notices(model)


def test_only_one_thread_uses_mps(gpus, monkeypatch):
    threads = set()

    class Watched(Backend):
        def put(self, array):
            threads.add(threading.current_thread().name)
            return super().put(array)

        def fetch(self, array):
            threads.add(threading.current_thread().name)
            return super().fetch(array)

    expected = run(stager())
    gpus("mps")
    monkeypatch.setattr(stager_module, "backend_for", lambda _: Watched(np, np.float64, "cpu"))
    card = read_card("stager")
    models = [place(lambda on: stager_module.Stager(card, read_weights("stager"), on), "mps") for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, models)) == [expected, expected]
    items = cut([Chunk(0, 0, eeg()[None, : 128 * 150])], [CHANNEL], [50, 100])
    check_restore(lambda: Engine([CHANNEL], models=models[:1]), items, Engine.process, breaks={1, 2})
    assert threads == {"mps"}
