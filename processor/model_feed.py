"""Rolling windows for one model, as its card asks for them. Live scoring and training both use it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise
from typing import Any

import numpy as np

from ..core.channels import Role
from ..core.chunks import Samples, sample_at
from ..core.errors import InputError
from ..core.state import Stateful
from ..models.card import Card, Input
from .eeg_slots import EegSlots, slot_places
from .sensor_conditioning import conditioner_for
from .signal.block import Block, Conditioning, Lead
from .signal.calibration import POSSIBLE
from .signal.lead_choice import is_forehead_pair
from .signal.leads import MIN_ELECTRICAL_RATE_HZ

MAX_BAD_SHARE = 0.34  # of a window: one bad frame in three is tolerated


@dataclass(frozen=True)
class ModelWindow:
    """`signals` has one entry for each of the card's inputs: None where the lead is absent or bad."""

    onset_s: float
    end_s: float
    lane: int  # windows of one lane follow each other without overlap; lane 0 is on the epoch grid
    signals: list[Samples | None]
    leads: list[str]  # the labels of the signals that are there
    scorable: bool
    frame: int  # the frame of its block that completes it
    is_doubtful: bool = False  # even the best EEG lead looks like a bad contact
    is_from_forehead: bool = False  # all its EEG leads are pairs of forehead electrodes
    # Only where the bed has more EEG leads than the model reads. Leads are numbered among the bed's EEG leads.
    eeg_holders: list[int] = field(default_factory=list)  # the lead of each EEG input
    trusted_eeg: list[Samples | None] = field(default_factory=list)  # in lane 0, each lead that is above doubt


def lead_counts(cards: Iterable[Card]) -> Counter[Role]:
    """How many leads of each role these models read."""
    counts: Counter[Role] = Counter()
    for card in cards:
        for wanted in card.inputs:
            counts[wanted.role] = max(counts[wanted.role], wanted.index + 1)
    return counts


def conditionings(feeds: Iterable["ModelFeed"]) -> dict[Lead, list[Conditioning]]:
    needs: dict[Lead, list[Conditioning]] = {}
    for feed in feeds:
        for lead, conditioning in feed.sources:
            if lead and lead.role in POSSIBLE:
                needs.setdefault(lead, []).append(conditioning)
    return needs


class ModelFeed(Stateful):
    """`sources` has a lead for each of the card's inputs, and then the spare EEG leads that may take their place."""

    state_fields = ("_buffers", "_bad_spans", "_n_windows", "_conditioners", "_slots")

    def __init__(self, card: Card, leads: Sequence[Lead], *, start_s: float = 0.0) -> None:
        self.card = card
        self._start_s = start_s
        self.n_lanes = max(1, round(card.window_s / card.hop_s))
        self.sources = [
            (_lead_for(wanted, leads), Conditioning(wanted.band_hz, wanted.rate_hz)) for wanted in card.inputs
        ]
        for wanted, (lead, _) in zip(card.inputs, self.sources, strict=True):
            if lead is None and (wanted.required or all(other is None for other, _ in self.sources)):
                raise InputError(_lack_of(wanted, card))
        eeg = [lead for lead in leads if lead.role is Role.EEG]
        self._slot_places = slot_places(card)[: len(eeg)]
        self._slots = EegSlots(leads, [card.inputs[at].required for at in self._slot_places])
        self._eeg_sources = list(self._slot_places)  # by lead
        for spare in eeg[len(self._slot_places) :] if self._slot_places else ():
            self._eeg_sources.append(len(self.sources))
            self.sources.append((spare, self.sources[self._slot_places[0]][1]))
        self._rows = [leads.index(lead) if lead else None for lead, _ in self.sources]
        self._conditioners = [
            conditioner_for(lead, conditioning) if lead and lead.role not in POSSIBLE else None
            for lead, conditioning in self.sources
        ]
        self._buffers = [np.zeros(0, np.float32) for _ in self.sources]  # each ends where the last block did
        self._bad_spans: list[list[tuple[float, float]]] = [[] for _ in self.sources]
        self._n_windows = 0

    def process(self, block: Block) -> list[ModelWindow]:
        """The windows that end within this block, in order."""
        first = self._n_windows
        spans_s = []
        frames = []
        for frame, frame_end_s in enumerate(block.edges_s[1:]):
            while (onset_s := self._next_onset_s()) + self.card.window_s <= frame_end_s + 1e-6:
                onset_s = round(onset_s, 6)
                spans_s.append((onset_s, round(onset_s + self.card.window_s, 6)))
                frames.append(frame)
                self._n_windows += 1
        by_source = [self._signals(at, block, spans_s) for at in range(len(self.sources))]
        usable: dict[tuple[int | None, ...], tuple[list[str], bool, bool]] = {}
        windows = []
        for at, (onset_s, end_s) in enumerate(spans_s):
            offered = [of_source[at] for of_source in by_source]
            lane = (first + at) % self.n_lanes
            taken = [None if offered[place] is None else place for place in range(len(self.card.inputs))]
            about_eeg = self._choose_eeg(taken, offered, block, frames[at], lane) if self._slot_places else {}
            if (key := tuple(taken)) not in usable:
                present = [source is not None for source in key]
                usable[key] = self._labels(key), self._is_scorable(present), self._is_from_forehead(key)
            labels, scorable, is_from_forehead = usable[key]
            about_eeg["is_from_forehead"] = is_from_forehead
            signals = [None if source is None else offered[source] for source in key]
            windows.append(ModelWindow(onset_s, end_s, lane, signals, labels, scorable, frames[at], **about_eeg))
        return windows

    def _choose_eeg(
        self, taken: list[int | None], offered: list[Samples | None], block: Block, frame: int, lane: int
    ) -> dict[str, Any]:
        """Puts the sources of the best EEG leads into `taken`. Returns the window's fields that tell of the choice."""
        sources = self._eeg_sources
        is_usable = [offered[source] is not None for source in sources]
        is_trusted = self._slots.trusted(block, frame, is_usable)
        about: dict[str, Any] = {"is_doubtful": any(is_usable) and not any(is_trusted)}
        if len(sources) == 1:
            return about
        chosen = self._slots.fill(block, frame, is_usable, is_trusted)
        for place, holder in zip(self._slot_places, self._slots.holders, strict=True):
            taken[place] = sources[holder] if holder in chosen else None
        if self._slots.has_spares:
            about["eeg_holders"] = list(self._slots.holders)
            if lane == 0:
                pairs = zip(sources, is_trusted, strict=True)
                about["trusted_eeg"] = [offered[source] if trusted else None for source, trusted in pairs]
        return about

    def _next_onset_s(self) -> float:
        return self._start_s + self._n_windows * self.card.hop_s

    def _labels(self, taken: Sequence[int | None]) -> list[str]:
        leads = [self.sources[source][0] for source in taken if source is not None]
        return [lead.label for lead in leads if lead]

    def _is_from_forehead(self, taken: Sequence[int | None]) -> bool:
        leads = [self.sources[source][0] for source in taken if source is not None]
        eeg = [lead for lead in leads if lead and lead.role is Role.EEG]
        return bool(eeg) and all(map(is_forehead_pair, eeg))

    def _is_scorable(self, present: Sequence[bool]) -> bool:
        inputs = list(compress(self.card.inputs, present))
        has_main_role = any(wanted.role is self.card.inputs[0].role for wanted in inputs)
        return has_main_role and all(wanted in inputs for wanted in self.card.inputs if wanted.required)

    def _signals(self, at: int, block: Block, spans_s: list[tuple[float, float]]) -> list[Samples | None]:
        """Takes in the block for source `at`, and cuts a window for each span. None where the lead is absent or bad."""
        row = self._rows[at]
        if row is None:
            return [None] * len(spans_s)
        trace = block.traces[row]
        _, conditioning = self.sources[at]
        length = round(self.card.window_s * conditioning.rate_hz)
        conditioner = self._conditioners[at]
        conditioned = conditioner.process(trace, block.edges_s) if conditioner else trace.conditioned[conditioning]
        buffer = np.concatenate([self._buffers[at], conditioned])
        self._buffers[at] = buffer[-(length + 1) :].copy()
        first_sample = sample_at(block.end_s, conditioning.rate_hz) - len(buffer)
        ends = [sample_at(end_s, conditioning.rate_hz) - first_sample for _, end_s in spans_s]

        good = conditioner.good(trace) if conditioner else [grade == "good" for grade in trace.quality]
        graded = zip(pairwise(block.edges_s), good, strict=True)
        bad_spans_s = self._bad_spans[at] + [span for span, is_good in graded if not is_good]
        self._bad_spans[at] = [span for span in bad_spans_s if span[1] > block.end_s - self.card.window_s]
        most_bad_s = MAX_BAD_SHARE * self.card.window_s
        signals = [
            buffer[end - length : end] if end >= length and bad_s <= most_bad_s else None
            for end, bad_s in zip(ends, _overlaps_s(spans_s, bad_spans_s), strict=True)
        ]
        if conditioner:
            return [signal if signal is not None and np.isfinite(signal).all() else None for signal in signals]
        return signals


def _lack_of(wanted: Input, card: Card) -> str:
    rate = f" of at least {MIN_ELECTRICAL_RATE_HZ:g} Hz" if wanted.role in POSSIBLE else ""
    naming = "" if wanted.role in (Role.REFERENCE, Role.OTHER) else f"name them with --{wanted.role}, or "
    return (
        f"the model {card.name} needs {wanted.index + 1} {wanted.role} channel(s){rate}; {naming}choose another model"
    )


def _overlaps_s(spans_s: list[tuple[float, float]], others_s: list[tuple[float, float]]) -> list[float]:
    """For each span, how much of it the others cover."""
    if not (spans_s and others_s):
        return [0.0] * len(spans_s)
    spans = np.array(spans_s)
    others = np.array(others_s)
    overlaps = np.minimum(spans[:, 1:], others[:, 1]) - np.maximum(spans[:, :1], others[:, 0])
    return np.maximum(overlaps, 0).sum(axis=1).tolist()


def _lead_for(wanted: Input, leads: Sequence[Lead]) -> Lead | None:
    slowest_hz = MIN_ELECTRICAL_RATE_HZ if wanted.role in POSSIBLE else 0.0
    usable = [lead for lead in leads if lead.role is wanted.role and lead.rate_hz >= slowest_hz]
    return usable[wanted.index] if wanted.index < len(usable) else None
