"""A training run's folder. Until the model is saved there, it holds what an interrupted run needs to go on."""

import hashlib
import json
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import safetensors

from ..core.errors import InputError
from ..core.state import State, state_from_bytes, state_to_bytes
from ..models.architectures import Weights
from ..models.card import Card
from ..models.folder import CARD_FILE, save_model

CHECKPOINT_FORMAT_VERSION = 1


class Run:
    """`identity` is all that decides the result: settings, seed and data. Only an equal one resumes a run."""

    def __init__(self, out: Path, identity: Any, *, overwrite: bool = False) -> None:
        self.out = out
        self._checkpoints = out / "checkpoints.partial"
        self._identity = _digest(json.dumps([CHECKPOINT_FORMAT_VERSION, identity], default=str, sort_keys=True))
        check_is_free(out, overwrite=overwrite)
        if any(not path.name.startswith(self._identity) for path in self._checkpoints.glob("*.safetensors")):
            if not overwrite:
                raise InputError(
                    f"{out} holds an unfinished run with other settings or data; "
                    "repeat that command, choose another --out, or add --overwrite"
                )
            shutil.rmtree(self._checkpoints)
        self._checkpoints.mkdir(parents=True, exist_ok=True)

    def load(self, label: str) -> State | None:
        """None when there is no such checkpoint, or a power cut has left it damaged."""
        try:
            return state_from_bytes(self._path(label).read_bytes())
        except (FileNotFoundError, safetensors.SafetensorError):
            return None

    def save(self, label: str, state: State) -> None:
        scratch = self._checkpoints / "being-written"
        scratch.write_bytes(state_to_bytes(state))
        scratch.replace(self._path(label))

    def once(self, label: str, compute: Callable[[], State]) -> State:
        """What `compute` returns, or returned before the run was interrupted."""
        state = self.load(label)
        if state is None:
            self.save(label, state := compute())
        return state

    def finish(self, card: Card, weights: Weights) -> None:
        save_model(self.out, card, weights)
        shutil.rmtree(self._checkpoints)

    def _path(self, label: str) -> Path:
        return self._checkpoints / f"{self._identity}-{_digest(label)}.safetensors"


def check_is_free(out: Path, *, overwrite: bool) -> None:
    if (out / CARD_FILE).exists() and not overwrite:
        raise InputError(f"{out} already holds a model; choose another --out, or add --overwrite")


def model_name(out: Path, fallback: str) -> str:
    """The folder's name, as far as a card allows it, with room for a companion's suffix."""
    return re.sub(r"[^A-Za-z0-9._-]+", "-", out.resolve().name).strip("._-")[:50] or fallback


def model_version(weights: Weights) -> str:
    return hashlib.sha256(b"".join(weights[key].tobytes() for key in sorted(weights))).hexdigest()[:8]


def file_identity(path: Path) -> tuple[str, int, int]:
    """Tells cheaply whether a data file is still the same."""
    status = path.stat()
    return path.name, status.st_size, status.st_mtime_ns


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:16]
