"""The learned disorder scores, from the hypnogram so far."""

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.summary import DISORDERS, Reliability
from .architectures import Weights
from .card import Card
from .disorder_architectures import DISORDER_ARCHITECTURES
from .disorder_features import LEAST_SLEEP_EPOCHS, codes_of, first_scored_length
from .folder import read_card, read_weights


class DisorderModel:
    def __init__(self, card: Card, weights: Weights) -> None:
        self.card = card
        self.reliability = {name: Reliability.model_validate(card.metrics["reliability"][name]) for name in DISORDERS}
        self._architecture, self._weights = DISORDER_ARCHITECTURES[card.architecture], weights
        self.scores(["N2"] * LEAST_SLEEP_EPOCHS)  # weights that do not fit fail now, and not in mid-night

    def scores(self, stages: Sequence[str]) -> dict[str, float] | None:
        """From 0 to 1 for each disorder, given the 30 s epochs since lights off; None before an hour of sleep."""
        codes = codes_of(stages)
        if first_scored_length(codes) is None:
            return None
        (scores,) = self._architecture.scores(self._weights, [self._architecture.encode(codes)])
        return dict(zip(DISORDERS, scores.tolist(), strict=True))


def load_disorder_model(path_or_shipped_name: str | Path = "disorders") -> DisorderModel:
    card, weights = read_card(path_or_shipped_name), read_weights(path_or_shipped_name)
    try:
        return DisorderModel(card, weights)
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path_or_shipped_name} is not a model of disorders, or is damaged; give a folder from `train disorders`"
        ) from error
