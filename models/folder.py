"""A model on disk: a folder with a JSON card and safetensors weights."""

import json
from pathlib import Path

import numpy as np
import safetensors.numpy
from pydantic import ValidationError

from ..core.errors import InputError
from .architectures import ARCHITECTURES, Weights, model_class
from .card import MODEL_FORMAT_VERSION, Card
from .device import choose_device
from .interface import SignalModel

CARD_FILE = "card.json"
WEIGHTS_FILE = "weights.safetensors"
SHIPPED = Path(__file__).parent / "shipped"


def load_model(path_or_shipped_name: str | Path, *, device: str = "auto") -> SignalModel:
    """A model that reads signals, ready to run."""
    folder = model_folder(path_or_shipped_name)
    card = read_card(folder)
    if card.task == "hypnogram":
        raise InputError(f"the model in {folder} reads hypnograms; name a model that reads signals")
    if card.architecture not in ARCHITECTURES:
        raise InputError(f"the model in {folder} has the unknown architecture {card.architecture!r}; update Somnoscope")
    build, weights, device = model_class(card.architecture), read_weights(folder), choose_device(device)
    try:
        return build(card, weights, device)
    except (LookupError, ValueError, ArithmeticError) as error:
        raise InputError(f"the weights in {folder} do not fit their card; copy or train the model again") from error


load_signal_model = load_model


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
    path = model_folder(path_or_shipped_name) / CARD_FILE
    try:
        fields = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON; copy or train the model again") from error
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > MODEL_FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which is newer than this program; update Somnoscope")
    try:
        return Card.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the card"
        raise InputError(f"{path} is not a model card ({place}: {first['msg']}); mend it or train again") from error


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
