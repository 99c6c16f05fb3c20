"""The figures on a stager's card, gathered fold by fold."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ...models.card import Card
from ...models.stager.model import Stager
from ..evaluation import Evaluation, StagedNight
from .night import Night
from .staging import stage_nights

_PIECE_S = 1800.0


class Validation:
    def __init__(self, card: Card) -> None:
        self._card = card
        self._staged: dict[str, list[StagedNight]] = defaultdict(list)

    def add(self, stager: Stager, nights: Sequence[Night]) -> None:
        """`stager` has never seen the people of these nights."""
        self._staged["all_leads"] += stage_nights(stager, nights)
        self._staged["all_leads_cold_every_30_min"] += stage_nights(stager, nights, piece_s=_PIECE_S)
        for lead, name in enumerate(("first_eeg", "second_eeg")[: nights[0].log_power[0].shape[1]]):
            if alone := [single for night in nights if (single := night.only_eeg_lead(lead)).has_eeg.any()]:
                self._staged[name] += stage_nights(stager, alone)
                self._staged[f"{name}_cold_every_30_min"] += stage_nights(stager, alone, piece_s=_PIECE_S)

    def metrics(self) -> dict[str, Any]:
        card = self._card
        return {
            name: Evaluation(nights, card.classes, card.window_s).figures() for name, nights in self._staged.items()
        }
