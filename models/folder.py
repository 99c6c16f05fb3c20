"""A model on disk: a folder with a JSON card and safetensors weights, or an ONNX file."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from ..core.errors import InputError
from .architectures import ARCHITECTURES, Weights, model_class
from .card import Card, parse_card
from .device import torch_gpus
from .interface import SignalModel
from .own.onnx_file import ONNX_ARCHITECTURE, load_onnx_model
from .placement import place

CARD_FILE = "card.json"
WEIGHTS_FILE = "weights.safetensors"
SHIPPED = Path(__file__).parent / "shipped"


def load_model(path_or_shipped_name: str | Path, *, device: str = "auto") -> SignalModel:
    """Loads a model that reads signals, for `Engine`. One model can serve any number of engines.

    Args:
        path_or_shipped_name: `stager`, a folder from `somnoscope train`, or a folder with `card.json` and `model.onnx`.
        device: `auto`, `cpu`, `cuda` or `mps`. `auto` takes a GPU if there is one that can run the model.

    Raises:
        InputError: The folder is no model or is damaged, or the device cannot run it.
    """
    folder = model_folder(path_or_shipped_name)
    fields = _card_fields(folder)
    card = parse_card(fields, source=str(folder / CARD_FILE))
    if card.architecture == ONNX_ARCHITECTURE:
        return load_onnx_model(folder / CARD_FILE, card, fields, device)
    if card.task == "hypnogram":
        raise InputError(
            f"the model in {folder} reads hypnograms; name one that reads signals, or use load_disorder_model in Python"
        )
    if card.architecture not in ARCHITECTURES:
        raise InputError(
            f"the model in {folder} has the unknown architecture {card.architecture!r}; "
            f"write {ONNX_ARCHITECTURE!r} for your own network, or update Somnoscope"
        )
    build = model_class(card.architecture)
    weights = read_weights(folder)
    # Models take turns on Apple's GPU. A model that is built for speed must not wait there behind a slow one.
    avoids_mps = device == "auto" and hasattr(build, "step_sequences")

    def find_gpus() -> list[str]:
        return [gpu for gpu in torch_gpus() if not (avoids_mps and gpu == "mps")]

    try:
        return place(partial(build, card, weights), device, find_gpus=find_gpus)
    except (LookupError, ValueError, ArithmeticError) as error:
        raise InputError(f"the weights in {folder} do not fit their card; copy or train the model again") from error


def shipped_names() -> list[str]:
    return sorted(card.parent.name for card in SHIPPED.glob(f"*/{CARD_FILE}"))


def model_folder(path_or_shipped_name: str | Path) -> Path:
    """A shipped model's name wins over a folder of that name, which can be given as `./name`."""
    if path_or_shipped_name in shipped_names():
        return SHIPPED / path_or_shipped_name
    folder = Path(path_or_shipped_name)
    if not (folder / CARD_FILE).is_file():
        raise InputError(
            f"{folder} is not a model; give a folder with a {CARD_FILE}, or one of {', '.join(shipped_names())}"
        )
    return folder


def read_card(path_or_shipped_name: str | Path) -> Card:
    folder = model_folder(path_or_shipped_name)
    return parse_card(_card_fields(folder), source=str(folder / CARD_FILE))


def _card_fields(folder: Path) -> Any:
    try:
        return json.loads((folder / CARD_FILE).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder / CARD_FILE} is not JSON ({error}); mend it, or copy the model again") from error


def read_weights(path_or_shipped_name: str | Path) -> Weights:
    path = model_folder(path_or_shipped_name) / WEIGHTS_FILE
    try:
        weights = safetensors.numpy.load(path.read_bytes())
    except (FileNotFoundError, KeyError, safetensors.SafetensorError) as error:
        raise InputError(f"{path} is missing or damaged; copy or train the model again") from error
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError(f"{path} holds weights that are not finite; train the model again")
    return weights


def save_model(folder: Path, card: Card, weights: Weights) -> None:
    """The card goes last, so that a folder with a card is complete."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / CARD_FILE).unlink(missing_ok=True)
    contiguous = {name: np.asarray(array, order="C") for name, array in weights.items()}
    (folder / WEIGHTS_FILE).write_bytes(safetensors.numpy.save(contiguous))
    (folder / CARD_FILE).write_text(card.model_dump_json(indent=2) + "\n", encoding="utf-8")
