"""The figures on a stager's card: each fold of people, staged by the LSTMs that never saw it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ...models.architectures import Weights
from ...models.card import ONE_LEAD_MONTAGES, Card
from ...models.stager.model import Stager
from ..evaluation import Evaluation, StagedNight
from .members import fused, members_of
from .night import Night
from .staging import stage_nights

_PIECE_S = 1800.0


def cross_validate(card: Card, weights: Weights, nights: Sequence[Night], folds: Sequence[set[str]]) -> dict[str, Any]:
    """The card's `metrics`. `nights` and `folds` are those that `weights` were trained with."""
    whole: dict[str, list[StagedNight]] = defaultdict(list)
    cold: dict[str, list[StagedNight]] = defaultdict(list)
    for stager, unseen in held_out_folds(card, weights, nights, folds):
        for montage, its_nights in montages_of(unseen).items():
            whole[montage] += stage_nights(stager, its_nights)
            cold[montage] += stage_nights(stager, its_nights, piece_s=_PIECE_S)
    metrics = {}
    for montage, staged in whole.items():
        evaluation = Evaluation(staged, card.classes, card.window_s)
        metrics[montage] = evaluation.figures() | {"sleep_errors": evaluation.sleep_errors()}
        metrics[f"{montage}_cold_every_30_min"] = Evaluation(cold[montage], card.classes, card.window_s).figures()
    return metrics


def held_out_folds(
    card: Card, weights: Weights, nights: Sequence[Night], folds: Sequence[set[str]]
) -> Iterator[tuple[Stager, list[Night]]]:
    """For each fold, a stager of the LSTMs that never saw it, and the fold's nights."""
    members = members_of(weights)
    first = 0
    for number, held_out in enumerate(folds):
        # The recipe deals the LSTMs to the folds in turn, and saves them fold by fold.
        count = len(members[number :: len(folds)])
        seen = [night for night in nights if night.person not in held_out]
        unseen = [night for night in nights if night.person in held_out]
        yield Stager(card, fused(members[first : first + count], seen), "cpu"), unseen
        first += count


def montages_of(nights: Sequence[Night]) -> dict[str, Sequence[Night]]:
    """The nights with all their leads, and with each EEG lead alone."""
    montages = {"all_leads": nights}
    n_leads = nights[0].log_power[0].shape[1]
    for lead, name in enumerate(ONE_LEAD_MONTAGES[:n_leads]):
        singles = [night.only_eeg_lead(lead) for night in nights]
        if usable := [single for single in singles if single.has_eeg.any()]:
            montages[name] = usable
    return montages
