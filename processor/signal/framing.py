"""Chunks of any size in, whole frames of 10 s out, and the arithmetic of frames.

Everything downstream sees the same frames however the samples arrived, so no result can depend on the chunking.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Channel, by_stream
from ...core.chunks import Chunk, Samples, missing, sample_at
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.records import WINDOW_S
from ...core.state import Stateful
from .block import Edges

# Larger blocks save no more calls worth saving, and their arrays no longer fit the processor's cache.
MAX_BLOCK_FRAMES = 60
MAX_BLOCK_SAMPLES = 500_000  # of all channels together; one frame is always allowed


@dataclass(frozen=True)
class RawFrames:
    """The samples of a block as they were sent."""

    edges_s: list[float]
    chunks: dict[int, Chunk]  # by stream; NaN where samples are missing or not finite


class Framer(Stateful):
    """Only the `wanted` streams are kept, and waited for."""

    state_fields = ("onset_s", "_reached", "_pending")

    def __init__(self, channels: Sequence[Channel], wanted: Collection[int], *, start_s: float = 0.0) -> None:
        streams = by_stream(channels)
        for number, stream in enumerate(streams):
            if len({channel.rate_hz for channel in stream}) != 1:
                raise InputError(f"stream {number} needs channels of one rate; number the streams from 0, one a rate")
        self._rates_hz = [stream[0].rate_hz for stream in streams]
        self._widths = [len(stream) for stream in streams]
        self._wanted = sorted(wanted)
        frame_samples = WINDOW_S * sum(self._rates_hz[at] * self._widths[at] for at in self._wanted)
        self._max_frames = max(1, min(MAX_BLOCK_FRAMES, int(MAX_BLOCK_SAMPLES / max(1, frame_samples))))
        self.onset_s = start_s
        self._reached = [sample_at(start_s, rate_hz) for rate_hz in self._rates_hz]
        self._pending: list[list[tuple[int, Samples]]] = [[] for _ in streams]

    def add(self, chunk: Chunk) -> None:
        """Samples that were already given, or skipped, are ignored."""
        stream = chunk.stream
        if not 0 <= stream < len(self._widths) or chunk.samples.shape[:-1] != (self._widths[stream],):
            raise InputError(
                f"a chunk of stream {stream} has the shape {chunk.samples.shape}; "
                f"give (channels, samples), where the streams have {self._widths} channels"
            )
        if chunk.end_sample / self._rates_hz[stream] > MAX_DURATION_S:
            raise InputError(f"the night is longer than the limit of {MAX_DURATION_S // 86400} days; start a new one")
        first = max(chunk.first_sample, self._reached[stream])
        if stream in self._wanted and chunk.end_sample > first:
            self._pending[stream].append((first, chunk.samples[:, first - chunk.first_sample :].astype(np.float32)))
        self._reached[stream] = max(first, chunk.end_sample)

    @property
    def reached_s(self) -> float:
        """Where the signal ends so far. A slower stream's last sample may follow that end by less than its period."""
        if not self._rates_hz:
            return self.onset_s
        fastest_hz = max(self._rates_hz)
        streams = [((end - 1) / rate_hz, rate_hz) for end, rate_hz in zip(self._reached, self._rates_hz, strict=True)]
        fastest_last_s = max(last_s for last_s, rate_hz in streams if rate_hz == fastest_hz)
        went_on_s = [last_s for last_s, rate_hz in streams if last_s - fastest_last_s > 1 / rate_hz]
        return round(max([fastest_last_s, *went_on_s]) + 1 / fastest_hz, 6)

    @property
    def is_ready(self) -> bool:
        return self._has_reached(self.onset_s + WINDOW_S)

    def take(self, max_frames: int = MAX_BLOCK_FRAMES) -> RawFrames:
        """The next frames for which every sample has arrived. Call it only when `is_ready`."""
        edges_s = [self.onset_s, self.onset_s + WINDOW_S]
        while len(edges_s) <= min(max_frames, self._max_frames) and self._has_reached(edges_s[-1] + WINDOW_S):
            edges_s.append(edges_s[-1] + WINDOW_S)
        return self._take(edges_s)

    def take_until(self, end_s: float) -> RawFrames:
        """The next frames before the night's end. What has not arrived is missing. A short frame comes alone."""
        edges_s = [self.onset_s, min(self.onset_s + WINDOW_S, end_s)]
        while len(edges_s) <= self._max_frames and edges_s[-1] + WINDOW_S <= end_s:
            edges_s.append(edges_s[-1] + WINDOW_S)
        return self._take(edges_s)

    def _has_reached(self, time_s: float) -> bool:
        streams = self._wanted or range(len(self._rates_hz))
        for stream in streams:
            if self._reached[stream] < sample_at(time_s, self._rates_hz[stream]):
                return False
        return bool(streams)

    def _take(self, edges_s: list[float]) -> RawFrames:
        self.onset_s = edges_s[-1]
        return RawFrames(edges_s, {stream: self._cut(stream, edges_s[0], edges_s[-1]) for stream in self._wanted})

    def _cut(self, stream: int, onset_s: float, end_s: float) -> Chunk:
        first = sample_at(onset_s, self._rates_hz[stream])
        end = sample_at(end_s, self._rates_hz[stream])
        samples = missing(self._widths[stream], end - first)
        pending = self._pending[stream]
        while pending and pending[0][0] < end:
            start, piece = pending.pop(0)
            used = min(piece.shape[1], end - start)
            samples[:, start - first : start - first + used] = piece[:, :used]
            if used < piece.shape[1]:
                pending.insert(0, (end, piece[:, used:]))
        samples[~(np.abs(samples) < 1e15)] = np.nan  # larger values would overflow when scaled and squared
        return Chunk(stream, first, samples)


def sample_edges(edges_s: Sequence[float], rate_hz: float) -> tuple[int, Edges]:
    """The number of a block's first sample at this rate, and the frames' edges counted from it."""
    numbers = np.array([sample_at(time_s, rate_hz) for time_s in edges_s])
    return int(numbers[0]), numbers - numbers[0]


def count_by_frame(marks: NDArray[np.bool_], edges: Edges) -> NDArray[np.intp]:
    """How many of one lead's samples are marked in each frame."""
    before = marks.nonzero()[0].searchsorted(edges)
    return before[1:] - before[:-1]


def by_frame(measure: Callable[[np.ndarray], np.ndarray], samples: np.ndarray, edges: Edges) -> np.ndarray:
    """Measures every frame of `samples` (leads, samples), with one call for each length that frames have.

    `measure` takes (leads, frames, samples) and returns (leads, frames, ...).
    """
    lengths = edges[1:] - edges[:-1]
    distinct = set(lengths.tolist())
    if len(distinct) == 1:
        return measure(samples.reshape(len(samples), len(lengths), lengths[0]))
    groups = [np.flatnonzero(lengths == length) for length in distinct]
    parts = [measure(stretches(samples, edges[frames].tolist(), int(lengths[frames[0]]))) for frames in groups]
    return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(groups))]


def stretches(samples: np.ndarray, starts: Sequence[int], length: int) -> np.ndarray:
    """(leads, samples) -> (leads, starts, length)"""
    cut = np.empty((len(samples), len(starts), length), samples.dtype)
    for at, start in enumerate(starts):
        cut[:, at] = samples[:, start : start + length]
    return cut
