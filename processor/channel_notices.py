"""Notices about a bed's channels: what their labels leave in doubt, flat references and doubtful units."""

from collections.abc import Sequence

from ..core.channels import Channel
from ..core.records import Notice
from .eligibility import flat_reference_warning
from .front_end import FrontEnd
from .signal.block import Block


class ChannelNotices:
    """Gives each notice once, and needs no state for that: the front end remembers when each doubt arose.

    `warnings` come with the night's first frame, which begins at `start_s`.
    """

    def __init__(self, channels: Sequence[Channel], front: FrontEnd, warnings: Sequence[str], start_s: float) -> None:
        self._channels = channels
        self._front = front
        self._warnings = warnings
        self._start_s = start_s

    def process(self, block: Block) -> list[list[Notice]]:
        """The notices of each frame."""
        notices = [[Notice(time_s=end_s, text=text) for text in self._texts(end_s)] for end_s in block.edges_s[1:]]
        if block.edges_s[0] == self._start_s:
            notices[0][:0] = [Notice(time_s=self._start_s, text=text) for text in self._warnings]
        return notices

    def _texts(self, end_s: float) -> list[str]:
        """About the doubts that arose in the frame with this end."""
        flat = [label for label, at_s in self._front.references.flat_at_s.items() if at_s == end_s]
        texts = [flat_reference_warning(label, self._channels, self._front.leads) for label in sorted(flat)]
        if doubted := [label for label, at_s in self._front.cleaner.doubted_at_s.items() if at_s == end_s]:
            texts.append(
                f"The unit of {', '.join(doubted)} is unknown, or impossible for the amplitudes. "
                "Staging goes on; rules in microvolts are off. Set it with --unit."
            )
        return texts
