"""Where a model runs. Importing torch takes seconds, so it is asked only when a GPU may be there."""

import os
import platform
import sys
from pathlib import Path

from ..core.errors import InputError

DEVICES = ("auto", "cpu", "cuda", "mps")

# NVIDIA, AMD (which torch also calls cuda), and either of them under WSL.
_LINUX_DRIVER_FILES = ("/dev/nvidiactl", "/dev/nvhost-gpu", "/dev/nvgpu", "/dev/kfd", "/dev/dxg")


def choose_device(name: str) -> str:
    """`cpu`, `cuda` or `mps`. `auto` takes a GPU when there is one."""
    if name not in DEVICES:
        raise InputError(f"there is no device {name!r}; choose one of {', '.join(DEVICES)}")
    if name == "cpu" or (name == "auto" and not _has_gpu_driver()):
        return "cpu"
    gpus = _usable_gpus()
    if name == "auto":
        return gpus[0] if gpus else "cpu"
    if name not in gpus:
        raise InputError(f"torch finds no {name} device on this machine; check the driver, or use --device cpu")
    return name


def _has_gpu_driver() -> bool:
    if sys.platform == "darwin":
        return platform.machine() == "arm64"
    if sys.platform == "win32":
        return Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "nvcuda.dll").exists()
    return any(Path(file).exists() for file in _LINUX_DRIVER_FILES)


def _usable_gpus() -> list[str]:
    import torch

    return [name for name, backend in (("cuda", torch.cuda), ("mps", torch.backends.mps)) if backend.is_available()]
