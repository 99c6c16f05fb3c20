"""Samples on their way through the pipeline."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples of one stream.

    Attributes:
        stream: The `stream` of the channels that it carries.
        first_sample: The number of its first sample. Sample `i` lies `i / rate_hz` seconds after the recording's start.
        samples: float32 with the shape (the stream's channels, samples), each row in its channel's `unit`. A missing
            sample is NaN; so is every sample that chunks skip.

    Example:
        >>> chunk = Chunk(0, 256, np.zeros((2, 512), np.float32))  # two channels at 256 Hz, from 1 s to 3 s
        >>> chunk.end_sample
        768
    """

    stream: int
    first_sample: int
    samples: Samples

    @property
    def end_sample(self) -> int:
        """The `first_sample` of the chunk that follows with no gap."""
        return self.first_sample + self.samples.shape[1]


def sample_at(time_s: float, rate_hz: float) -> int:
    """The first sample at or after `time_s`."""
    return math.ceil(time_s * rate_hz - 1e-6)


def missing(n_channels: int, n_samples: int) -> Samples:
    return np.full((n_channels, n_samples), np.nan, np.float32)


def joined(chunks: Iterable[Chunk]) -> list[Chunk]:
    """The same samples in as few chunks as possible, stream after stream."""
    runs: list[list[Chunk]] = []
    for chunk in sorted(chunks, key=lambda chunk: chunk.stream):
        if runs and (runs[-1][-1].stream, runs[-1][-1].end_sample) == (chunk.stream, chunk.first_sample):
            runs[-1].append(chunk)
        else:
            runs.append([chunk])
    return [
        Chunk(run[0].stream, run[0].first_sample, np.concatenate([chunk.samples for chunk in run], axis=1))
        if len(run) > 1
        else run[0]
        for run in runs
    ]
