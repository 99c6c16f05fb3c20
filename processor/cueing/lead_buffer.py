"""The leads that cues may go by, and their samples until they are judged."""

from collections.abc import Sequence

import numpy as np

from ...core.channels import Role, microvolts_per_unit
from ...core.chunks import Chunk, sample_at
from ...core.errors import InputError
from ...core.records import NightStarted
from ...core.state import Stateful
from .disturbances import LEAST_RATE_HZ
from .protocol import Protocol
from .ticks import Floats


def cue_leads(protocol: Protocol, night: NightStarted) -> list[str]:
    """Another lead may see the slow wave late or upside down, so only the user can name one to take over."""
    eeg = {label: night.channels[at[0]] for label, at in night.leads.items() if night.channels[at[0]].role is Role.EEG}
    if not eeg:
        raise InputError("cues need an EEG lead; name one with --eeg, or leave out --cue")
    for label in protocol.leads:
        if label not in eeg:
            raise InputError(f"cue.leads: {label!r} is none of the EEG leads, {', '.join(eeg)}; use those, or --eeg")
    first = next(iter(protocol.leads or eeg))
    alike = [label for label, channel in eeg.items() if channel.stream == eeg[first].stream]
    if not set(protocol.leads) <= set(alike):
        raise InputError(f"cue.leads: the leads come in different streams; choose among {', '.join(alike)}")
    if eeg[first].rate_hz < LEAST_RATE_HZ:
        raise InputError(
            f"{first} has {eeg[first].rate_hz:g} samples a second, and cues need {LEAST_RATE_HZ:g} to notice an "
            "arousal; record faster, or leave out --cue"
        )
    return list(dict.fromkeys(protocol.leads)) or ([first] if protocol.mode == "slow-wave" else alike)


class LeadBuffer(Stateful):
    """The leads share a stream. They come out in µV, and as NaN where samples are missing."""

    state_fields = ("next_sample", "end_sample", "_pending")

    def __init__(self, night: NightStarted, labels: Sequence[str], *, start_s: float) -> None:
        channels = night.channels
        first = channels[night.leads[labels[0]][0]]
        self.stream = first.stream
        self.rate_hz = first.rate_hz
        in_stream = [at for at, channel in enumerate(channels) if channel.stream == self.stream]
        self._rows = {label: row for row, label in enumerate(labels)}
        # For each lead, the row and the factor of its electrode and of any reference.
        self._terms = [
            [
                (in_stream.index(at), sign * (microvolts_per_unit(channels[at].unit) or 1.0))
                for at, sign in zip(night.leads[label], (1, -1), strict=False)
            ]
            for label in labels
        ]
        self.next_sample = sample_at(start_s, self.rate_hz)
        self.end_sample = self.next_sample
        self._pending: list[tuple[int, Floats]] = []

    def add(self, chunk: Chunk) -> None:
        """Samples that were already given, or skipped, are ignored."""
        if chunk.stream != self.stream or chunk.end_sample <= self.end_sample:
            return
        first = max(chunk.first_sample, self.end_sample)
        new = chunk.samples[:, first - chunk.first_sample :].astype(np.float32)
        new[~(np.abs(new) < 1e15)] = np.nan  # as the engine does
        leads = [sum(new[row].astype(np.float64) * factor for row, factor in terms) for terms in self._terms]
        self._pending.append((first, np.array(leads)))
        self.end_sample = chunk.end_sample

    def take(self, label: str, end: int) -> Floats:
        """One lead from `next_sample` to `end`. The others' samples are dropped."""
        first = self.next_sample
        samples = np.full(end - first, np.nan)
        while self._pending and self._pending[0][0] < end:
            start, piece = self._pending.pop(0)
            used = min(piece.shape[1], end - start)
            samples[start - first : start - first + used] = piece[self._rows[label], :used]
            if used < piece.shape[1]:
                self._pending.insert(0, (end, piece[:, used:]))
        self.next_sample = end
        return samples
