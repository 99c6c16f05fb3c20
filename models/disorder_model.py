"""The learned disorder scores, from the hypnogram so far."""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ..core.errors import InputError
from ..core.records import ModelUsed
from ..core.summary import DISORDERS, Reliability
from .architectures import Weights
from .card import Card
from .disorder_architectures import DISORDER_ARCHITECTURES
from .disorder_features import LEAST_SLEEP_EPOCHS, codes_of, first_scored_length
from .folder import read_card, read_weights, save_model

KEPT_FOLDER = "disorder_model"  # in a night's folder

_DIGEST_MARK = "+"


class DisorderModel:
    def __init__(self, card: Card, weights: Weights) -> None:
        self.card = card
        self.reliability = {name: Reliability.model_validate(card.metrics["reliability"][name]) for name in DISORDERS}
        self._architecture = DISORDER_ARCHITECTURES[card.architecture]
        self._weights = weights
        self.scores(["N2"] * LEAST_SLEEP_EPOCHS)  # weights that do not fit fail now, and not in mid-night

    def scores(self, stages: Sequence[str]) -> dict[str, float] | None:
        """From 0 to 1 for each disorder, given the 30 s epochs since lights off; None before an hour of sleep."""
        codes = codes_of(stages)
        if first_scored_length(codes) is None:
            return None
        (scores,) = self._architecture.scores(self._weights, [self._architecture.encode(codes)])
        return dict(zip(DISORDERS, scores.tolist(), strict=True))

    def used(self) -> ModelUsed:
        """Every run of `train disorders` gives the same name and version, so a digest tells a user's model apart."""
        used = self.card.used()
        if self._is_shipped():
            return used
        return used.model_copy(update={"version": f"{used.version}{_DIGEST_MARK}{self._digest()}"})

    def keep_in(self, night: Path) -> None:
        """A night is summarised again after each edit, perhaps on another machine, and then needs this model."""
        if not self._is_shipped():
            save_model(night / KEPT_FOLDER, self.card, self._weights)

    def _is_shipped(self) -> bool:
        shipped = shipped_disorder_model()
        return self is shipped or (self.card == shipped.card and self._digest() == shipped._digest())

    def _digest(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self._weights):
            digest.update(self._weights[name].tobytes())
        return digest.hexdigest()[:8]


def load_disorder_model(path_or_shipped_name: str | Path = "disorders") -> DisorderModel:
    """Loads a folder from `somnoscope train disorders`. Among an `Engine`'s models it replaces the shipped one.

    Raises:
        InputError: The folder is no such model, or is damaged.
    """
    card = read_card(path_or_shipped_name)
    weights = read_weights(path_or_shipped_name)
    try:
        return DisorderModel(card, weights)
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path_or_shipped_name} is not a model of disorders, or is damaged; give a folder from `train disorders`"
        ) from error


@cache
def shipped_disorder_model() -> DisorderModel:
    return load_disorder_model()


def disorder_model_of(night: Path, models: Sequence[ModelUsed]) -> DisorderModel | None:
    """The model that this night's header names. None if that was a user's, and its copy is lost or changed."""
    named = next((model for model in models if model.task == "hypnogram"), None)
    if named is None or _DIGEST_MARK not in named.version:
        return shipped_disorder_model()
    try:
        kept = load_disorder_model(night / KEPT_FOLDER)
    except InputError:
        return None
    return kept if named.version.endswith(kept._digest()) else None
