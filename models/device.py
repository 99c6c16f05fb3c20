"""Where a model runs. Importing torch takes seconds, so it is asked only when a GPU may be there."""

import logging
import os
import platform
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from ..core.errors import InputError
from .failures import cause_of

log = logging.getLogger(__name__)
Built = TypeVar("Built")

DEVICES = ("auto", "cpu", "cuda", "mps")

# NVIDIA, AMD (which torch also calls cuda), and either of them under WSL.
_LINUX_DRIVER_FILES = ("/dev/nvidiactl", "/dev/nvhost-gpu", "/dev/nvgpu", "/dev/kfd", "/dev/dxg")


def build_on_device(
    name: str, build: Callable[[str], Built], *, find_gpus: Callable[[], Sequence[str]], library: str = "torch"
) -> tuple[Built, list[str]]:
    """What `build` makes on `cpu`, `cuda` or `mps`, and any notices for the user. `build` must try its work out.

    `auto` takes a GPU when there is one, and the CPU when that GPU fails, as one that is too old or full does.
    """
    if name not in DEVICES:
        raise InputError(f"there is no device {name!r}; choose one of {', '.join(DEVICES)}")
    if name == "cpu" or (name == "auto" and not _has_gpu_driver()):
        return build("cpu"), []
    gpus = [gpu for gpu in find_gpus() if name in ("auto", gpu)]
    if not gpus and name == "auto":
        return build("cpu"), []
    if not gpus:
        raise InputError(f"{library} finds no {name} device on this machine; check the driver, or use --device cpu")
    try:
        return build(gpus[0]), []
    except Exception as error:
        cause = cause_of(error.__cause__ or error)
    on_cpu = build("cpu")  # if this fails too, the model is at fault and not the GPU
    if name != "auto":
        raise InputError(f"the {name} device cannot run the model ({cause}); use --device cpu")
    return on_cpu, [f"The {gpus[0]} device cannot run the model, so the CPU does ({cause})."]


def choose_device(name: str) -> str:
    """`cpu`, `cuda` or `mps`, for training."""
    device, notices = build_on_device(name, _tried, find_gpus=torch_gpus)
    for notice in notices:
        log.warning(notice)
    return device


def _tried(device: str) -> str:
    if device != "cpu":
        import torch

        ones = torch.ones(2, 2, device=device)
        (ones @ ones).cpu()
    return device


def _has_gpu_driver() -> bool:
    if sys.platform == "darwin":
        return platform.machine() == "arm64"
    if sys.platform == "win32":
        return Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "nvcuda.dll").exists()
    return any(Path(file).exists() for file in _LINUX_DRIVER_FILES)


def torch_gpus() -> list[str]:
    import torch

    return [name for name, backend in (("cuda", torch.cuda), ("mps", torch.backends.mps)) if backend.is_available()]
