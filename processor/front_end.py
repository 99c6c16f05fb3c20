"""The engine's first half, which training uses alone: from chunks to frames, with a feed for each model."""

from collections.abc import Iterator, Sequence

from ..core.channels import Channel, check_limits
from ..core.state import Stateful
from ..models.card import Card
from .model_feed import ModelFeed, conditionings, lead_counts
from .settings import Settings
from .signal.cleaning import Cleaner
from .signal.frame import Frame
from .signal.framing import Framer
from .signal.leads import choose_leads


class FrontEnd(Stateful):
    state_fields = ("framer", "cleaner", "feeds")

    def __init__(self, channels: Sequence[Channel], cards: Sequence[Card], settings: Settings, start_s: float) -> None:
        check_limits(channels)
        self.leads = choose_leads(channels, preferred=settings.preferred_labels, counts=lead_counts(cards))
        self.feeds = [ModelFeed(card, self.leads, start_s=start_s) for card in cards]
        self.framer = Framer(channels, {channels[lead.channel].stream for lead in self.leads}, start_s=start_s)
        self.cleaner = Cleaner(channels, self.leads, conditionings(self.feeds), mains_hz=settings.mains_hz)

    def frames(self) -> Iterator[Frame]:
        """Those for which every sample has arrived."""
        while self.framer.is_ready:
            yield self.cleaner.process(self.framer.take())

    def last_frames(self, end_s: float) -> Iterator[Frame]:
        while self.framer.onset_s < end_s:
            yield self.cleaner.process(self.framer.take(until_s=end_s))
