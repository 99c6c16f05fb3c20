"""Signals are sums of strokes. Only one page of them is in memory at a time."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .waveforms import Values

PAGE_S = 120


class Stroke(NamedTuple):
    """A waveform of at most two pages, added to some channels of one rate, each with its gain."""

    onset_s: float
    samples: Values
    gains: Mapping[str, float]


def paint(strokes: Iterable[Stroke], rates_hz: Mapping[str, int], n_seconds: int) -> Iterator[dict[str, Values]]:
    """Pages of samples by label, from strokes in order of onset. Channels not in `rates_hz` are left out."""
    canvas = {label: np.zeros(3 * PAGE_S * rate_hz, dtype=np.float32) for label, rate_hz in rates_hz.items()}
    waiting = iter(strokes)
    stroke = next(waiting, None)
    for start_s in range(0, n_seconds, PAGE_S):
        while stroke is not None and stroke.onset_s < start_s + PAGE_S:
            for label in stroke.gains.keys() & canvas.keys():
                first = round((stroke.onset_s - start_s) * rates_hz[label])
                canvas[label][first : first + len(stroke.samples)] += stroke.gains[label] * stroke.samples
            stroke = next(waiting, None)
        page_s = min(PAGE_S, n_seconds - start_s)
        yield {label: samples[: page_s * rates_hz[label]] for label, samples in canvas.items()}
        for label, samples in canvas.items():
            turned = PAGE_S * rates_hz[label]
            canvas[label] = np.concatenate([samples[turned:], np.zeros(turned, dtype=np.float32)])
