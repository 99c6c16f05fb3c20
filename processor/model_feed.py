"""Rolling windows for one model, as its card asks for them. Live scoring and training both use it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.channels import Role
from ..core.chunks import Samples, sample_at
from ..core.errors import InputError
from ..core.state import Stateful
from ..models.card import Card, Input
from .signal.calibration import POSSIBLE
from .signal.frame import Conditioning, Frame, Lead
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
            if lead:
                needs.setdefault(lead, []).append(conditioning)
    return needs


class ModelFeed(Stateful):
    state_fields = ("_buffers", "_bad_spans", "_n_windows")

    def __init__(self, card: Card, leads: Sequence[Lead], *, start_s: float = 0.0) -> None:
        self.card, self._start_s = card, start_s
        self.n_lanes = max(1, round(card.window_s / card.hop_s))
        self.sources = [
            (_lead_for(wanted, leads), Conditioning(wanted.band_hz, wanted.rate_hz)) for wanted in card.inputs
        ]
        self._rows = [leads.index(lead) if lead else None for lead, _ in self.sources]
        for wanted, (lead, _) in zip(card.inputs, self.sources, strict=True):
            if lead is None and (wanted.required or all(row is None for row in self._rows)):
                raise InputError(
                    f"the model {card.name} needs {wanted.index + 1} {wanted.role} channel(s) of at least "
                    f"{MIN_ELECTRICAL_RATE_HZ:g} Hz; name them with --{wanted.role}, or choose another model"
                )
        self._buffers = [np.zeros(0, np.float32) for _ in card.inputs]  # each ends where the last frame did
        self._bad_spans: list[list[tuple[float, float]]] = [[] for _ in card.inputs]
        self._n_windows = 0

    def process(self, frame: Frame) -> list[ModelWindow]:
        """The windows that end within this frame."""
        for at, (row, (_, conditioning)) in enumerate(zip(self._rows, self.sources, strict=True)):
            if row is None:
                continue
            trace, kept = frame.traces[row], round(self.card.window_s * conditioning.rate_hz) + 1
            self._buffers[at] = np.concatenate([self._buffers[at][-kept:], trace.conditioned[conditioning]])
            spans = [span for span in self._bad_spans[at] if span[1] > frame.onset_s - self.card.window_s]
            self._bad_spans[at] = spans if trace.quality == "good" else [*spans, (frame.onset_s, frame.end_s)]
        windows = []
        while (onset_s := self._start_s + self._n_windows * self.card.hop_s) + self.card.window_s <= frame.end_s + 1e-6:
            windows.append(self._window(round(onset_s, 6), frame.end_s))
            self._n_windows += 1
        return windows

    def _window(self, onset_s: float, buffered_to_s: float) -> ModelWindow:
        end_s = round(onset_s + self.card.window_s, 6)
        signals = [self._signal(at, onset_s, end_s, buffered_to_s) for at in range(len(self.sources))]
        present = [wanted for wanted, signal in zip(self.card.inputs, signals, strict=True) if signal is not None]
        main_role = self.card.inputs[0].role
        scorable = any(wanted.role is main_role for wanted in present) and all(
            wanted in present for wanted in self.card.inputs if wanted.required
        )
        leads = [
            lead.label for (lead, _), signal in zip(self.sources, signals, strict=True) if lead and signal is not None
        ]
        return ModelWindow(onset_s, end_s, self._n_windows % self.n_lanes, signals, leads, scorable)

    def _signal(self, at: int, onset_s: float, end_s: float, buffered_to_s: float) -> Samples | None:
        bad_s = sum(max(0.0, min(end, end_s) - max(start, onset_s)) for start, end in self._bad_spans[at])
        if self._rows[at] is None or bad_s > MAX_BAD_SHARE * self.card.window_s:
            return None
        buffer, rate_hz = self._buffers[at], self.card.inputs[at].rate_hz
        length = round(self.card.window_s * rate_hz)
        end = len(buffer) - (sample_at(buffered_to_s, rate_hz) - sample_at(end_s, rate_hz))
        return buffer[end - length : end] if end >= length else None


def _lead_for(wanted: Input, leads: Sequence[Lead]) -> Lead | None:
    electrical = wanted.role in POSSIBLE
    usable = [
        lead for lead in leads if lead.role is wanted.role and electrical and lead.rate_hz >= MIN_ELECTRICAL_RATE_HZ
    ]
    return usable[wanted.index] if wanted.index < len(usable) else None
