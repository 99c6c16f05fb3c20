import pytest
import torch

from somnoscope.core.errors import InputError
from somnoscope.models import device
from somnoscope.models.device import choose_device


@pytest.fixture
def gpus(monkeypatch):
    def have(*names):
        monkeypatch.setattr(device, "_has_gpu_driver", lambda: True)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: "cuda" in names)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: "mps" in names)

    return have


@pytest.mark.parametrize(("present", "chosen"), [((), "cpu"), (("cuda",), "cuda"), (("mps",), "mps")])
def test_auto_takes_a_gpu_when_there_is_one(gpus, present, chosen):
    gpus(*present)
    assert choose_device("auto") == chosen
    assert choose_device("cpu") == "cpu"


def test_an_absent_device_is_refused_with_the_remedy(gpus):
    gpus("mps")
    assert choose_device("mps") == "mps"
    with pytest.raises(InputError, match=r"no cuda device.*--device cpu"):
        choose_device("cuda")


def test_an_unknown_device_is_refused():
    with pytest.raises(InputError, match="choose one of auto, cpu"):
        choose_device("tpu")
