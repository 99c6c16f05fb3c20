"""Which of a bed's EEG leads fill a model's EEG inputs, its slots, in each window."""

from collections.abc import Sequence

from ..core.channels import Role
from ..core.state import Stateful
from ..models.card import Card
from .signal.block import Block, Lead
from .signal.lead_choice import is_forehead_pair

_MOST_SLOTS = 2


def slot_places(card: Card) -> list[int]:
    """The places among the card's inputs that any EEG lead can fill.

    A model with more EEG inputs, or with inputs that differ, reads a montage: its leads must stay where they are.
    """
    eeg = sorted((wanted.index, at) for at, wanted in enumerate(card.inputs) if wanted.role is Role.EEG)
    places = [at for _, at in eeg]
    are_alike = len({(card.inputs[at].band_hz, card.inputs[at].rate_hz) for at in places}) == 1
    are_first = [index for index, _ in eeg] == list(range(len(eeg)))
    return places if are_alike and are_first and len(places) <= _MOST_SLOTS else []


class EegSlots(Stateful):
    """Leads are numbered among the bed's EEG leads. A lead keeps its slot for as long as no other needs it."""

    state_fields = ("holders",)

    def __init__(self, leads: Sequence[Lead], are_required: Sequence[bool]) -> None:
        self._rows = [row for row, lead in enumerate(leads) if lead.role is Role.EEG]
        self._numbers = {row: number for number, row in enumerate(self._rows)}
        self._is_faint = [is_forehead_pair(leads[row]) for row in self._rows]
        self._are_required = are_required
        self.holders = list(range(len(self._are_required)))
        self.has_spares = len(self._rows) > len(self.holders)

    def trusted(self, block: Block, frame: int, is_usable: Sequence[bool]) -> list[bool]:
        """For each lead, whether it is usable and above doubt."""
        doubts = [block.traces[row].doubtful for row in self._rows]
        return [usable and (doubt is None or not doubt[frame]) for usable, doubt in zip(is_usable, doubts, strict=True)]

    def fill(self, block: Block, frame: int, is_usable: Sequence[bool], is_trusted: Sequence[bool]) -> list[int]:
        """The leads to read. Afterwards each of them is among the `holders`."""
        rows = block.eeg_order[frame] if block.eeg_order else self._rows
        usable = [lead for row in rows if is_usable[lead := self._numbers[row]]]
        usable.sort(key=lambda lead: not is_trusted[lead])
        # A further lead must add something: a poor one does more harm than none.
        n_needed = max(1, sum(self._are_required))
        chosen = usable[:n_needed]
        for lead in usable[n_needed:]:
            is_fainter = self._is_faint[lead] and not self._is_faint[chosen[0]]
            inferior = block.traces[self._rows[lead]].inferior
            is_poorer = is_fainter or (inferior is not None and inferior[frame])
            if len(chosen) < len(self.holders) and is_trusted[lead] and not is_poorer:
                chosen.append(lead)
        for lead in chosen:
            if lead not in self.holders:
                self.holders[self._free_slots(chosen)[0]] = lead
        if self.has_spares and any(self._are_required):
            self._fill_required_first(chosen)
        return chosen

    def _free_slots(self, chosen: list[int]) -> list[int]:
        return [slot for slot, holder in enumerate(self.holders) if holder not in chosen]

    def _fill_required_first(self, chosen: list[int]) -> None:
        empty = [slot for slot in self._free_slots(chosen) if self._are_required[slot]]
        optional = [slot for slot, lead in enumerate(self.holders) if lead in chosen and not self._are_required[slot]]
        for one, other in zip(empty, optional, strict=False):
            self.holders[one], self.holders[other] = self.holders[other], self.holders[one]
