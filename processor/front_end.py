"""The engine's first half, which training uses alone: from chunks to blocks, with a feed for each model."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..core.channels import Channel, Role, check_limits
from ..core.chunks import Chunk
from ..core.stages import RODENT_STAGES
from ..core.state import Stateful
from ..models.card import Card
from .model_feed import ModelFeed, conditionings, lead_counts
from .settings import Settings
from .signal.block import Block
from .signal.cleaning import Cleaner
from .signal.framing import Framer, RawFrames
from .signal.lead_check import shipped_check
from .signal.lead_choice import MAX_EEG_LEADS, LeadChoice
from .signal.leads import choose_leads
from .signal.references import FlatReferences


class FrontEnd(Stateful):
    """Reads the usual leads, those that the `cards` ask for, and up to `extra_leads[role]` leads of any role.

    The check of EEG leads knows only people, so it is off unless the sleeper `is_human` and no card is for rodents.
    """

    state_fields = ("framer", "references", "cleaner", "_choice", "feeds")

    def __init__(
        self,
        channels: Sequence[Channel],
        cards: Sequence[Card],
        settings: Settings,
        start_s: float,
        *,
        extra_leads: Mapping[Role, int] | None = None,
        is_human: bool = True,
    ) -> None:
        check_limits(channels)
        counts = lead_counts(cards) | Counter(extra_leads or {}) | Counter({Role.EEG: MAX_EEG_LEADS})
        self.leads = choose_leads(channels, preferred=settings.preferred_labels, counts=counts)
        self.feeds = [ModelFeed(card, self.leads, start_s=start_s) for card in cards]
        self.framer = Framer(channels, {channels[lead.channel].stream for lead in self.leads}, start_s=start_s)
        self.references = FlatReferences(channels, self.leads)
        self.cleaner = Cleaner(channels, self.leads, conditionings(self.feeds), mains_hz=settings.mains_hz)
        is_human = is_human and not any(set(card.classes) == set(RODENT_STAGES) for card in cards)
        self._choice = LeadChoice(self.leads, shipped_check() if is_human else None)

    def receive(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self.framer.add(chunk)

    def blocks(self, *, max_frames: int | None = None) -> Iterator[Block]:
        """The frames for which every sample has arrived, or the first `max_frames` of them."""
        n_left = sys.maxsize if max_frames is None else max_frames
        while n_left > 0 and self.framer.is_ready:
            block = self._block(self.framer.take(n_left))
            n_left -= block.n_frames
            yield block

    def last_blocks(self, end_s: float) -> Iterator[Block]:
        """All frames up to the night's end."""
        while self.framer.onset_s < end_s:
            yield self._block(self.framer.take_until(end_s))

    def _block(self, raw: RawFrames) -> Block:
        self.references.process(raw)
        return self._choice.process(self.cleaner.process(raw))
