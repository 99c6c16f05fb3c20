"""Adds waveforms up to signals, one segment of two minutes at a time, so that a night need not fit in memory."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .waveforms import Values

SEGMENT_S = 120


class Waveform(NamedTuple):
    """Samples that last at most two segments, and are added to some channels of one rate, each with its gain."""

    onset_s: float
    samples: Values
    gains: Mapping[str, float]


def mix(waveforms: Iterable[Waveform], rates_hz: Mapping[str, int], n_seconds: int) -> Iterator[dict[str, Values]]:
    """Segments of samples by label, from waveforms in order of onset. Channels not in `rates_hz` are left out."""
    sums = {label: np.zeros(3 * SEGMENT_S * rate_hz, dtype=np.float32) for label, rate_hz in rates_hz.items()}
    waiting = iter(waveforms)
    waveform = next(waiting, None)
    for start_s in range(0, n_seconds, SEGMENT_S):
        while waveform is not None and waveform.onset_s < start_s + SEGMENT_S:
            for label in waveform.gains.keys() & sums.keys():
                first = round((waveform.onset_s - start_s) * rates_hz[label])
                sums[label][first : first + len(waveform.samples)] += waveform.gains[label] * waveform.samples
            waveform = next(waiting, None)
        segment_s = min(SEGMENT_S, n_seconds - start_s)
        yield {label: samples[: segment_s * rates_hz[label]] for label, samples in sums.items()}
        for label, samples in sums.items():
            n_done = SEGMENT_S * rates_hz[label]
            sums[label] = np.concatenate([samples[n_done:], np.zeros(n_done, dtype=np.float32)])
