"""Finds reference channels that are flat: subtracting one leaves the electrode as it was recorded."""

from collections.abc import Sequence

import numpy as np

from ...core.channels import Channel
from ...core.chunks import Samples
from ...core.state import Stateful
from .block import Lead
from .framing import RawFrames, sample_edges

_FEWEST_SAMPLES = 100  # of a frame, to call it flat


class FlatReferences(Stateful):
    """`flat_at_s` has, by label, the end of the first frame in which a reference was flat and its electrode not."""

    state_fields = ("flat_at_s",)

    def __init__(self, channels: Sequence[Channel], leads: Sequence[Lead]) -> None:
        self.flat_at_s: dict[str, float] = {}
        self._channels = channels
        self._pairs = [(lead.channel, lead.reference) for lead in leads if lead.reference is not None]
        streams = [channel.stream for channel in channels]
        self._rows = {at: streams[:at].count(streams[at]) for pair in self._pairs for at in pair}

    def process(self, raw: RawFrames) -> None:
        known = set(self.flat_at_s)
        for electrode, reference in self._pairs:
            channel = self._channels[reference]
            if channel.label in known:
                continue
            samples = raw.chunks[channel.stream].samples
            _, edges = sample_edges(raw.edges_s, channel.rate_hz)
            for frame, end_s in enumerate(raw.edges_s[1:]):
                rows = samples[:, edges[frame] : edges[frame + 1]]
                if rows.shape[1] < _FEWEST_SAMPLES or _range(rows[self._rows[reference]]) != 0:
                    continue
                if _range(rows[self._rows[electrode]]) > 0:
                    self.flat_at_s[channel.label] = min(end_s, self.flat_at_s.get(channel.label, end_s))
                    break


def _range(samples: Samples) -> float:
    """NaN if a sample is missing."""
    return float(np.ptp(samples))
