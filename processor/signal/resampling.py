"""Causal resampling between any two rates."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from .filters import LeadSamples
from .framing import sample_edges, stretches

_HALF_WIDTH = 6  # in samples of the lower rate; it is also the delay, 60 ms at 100 Hz
_TILE = 25  # outputs that one small matrix gives


class Resampler(Stateful):
    """Windowed-sinc interpolation, delayed by half its width so that it needs no future sample."""

    state_fields = ("_history",)

    def __init__(self, from_hz: float, to_hz: float, n_leads: int) -> None:
        self._from_hz = from_hz
        self._to_hz = to_hz
        self._step = from_hz / to_hz
        self._history = np.zeros((n_leads, _n_taps(self._step) + 1))

    def process(self, samples: LeadSamples, edges_s: Sequence[float]) -> LeadSamples:
        """The frames between `edges_s` at the new rate. Frames of the same shape share their weights."""
        if self._step == 1:
            return samples
        n_leads, n_history = self._history.shape
        joined = np.concatenate([self._history, samples], axis=1)
        self._history = joined[:, samples.shape[1] :].copy()
        first_in, edges_in = sample_edges(edges_s, self._from_hz)
        first_out, edges_out = sample_edges(edges_s, self._to_hz)
        phases = ((first_out + edges_out[:-1]) * self._step - (first_in + edges_in[:-1])).round(4)
        lengths_in = edges_in[1:] - edges_in[:-1]
        lengths_out = edges_out[1:] - edges_out[:-1]
        shapes = zip(phases.tolist(), lengths_in.tolist(), lengths_out.tolist(), strict=True)
        frames_by_shape: dict[tuple[float, int, int], list[int]] = {}
        for frame, shape in enumerate(shapes):
            frames_by_shape.setdefault(shape, []).append(frame)
        resampled = np.empty((n_leads, edges_out[-1]))
        for (phase, n_in, n_out), frames in frames_by_shape.items():
            inputs = stretches(joined, edges_in[frames].tolist(), n_history + n_in)
            reads, weights = _tiles(self._step, phase, n_in, n_out)
            # One product for each frame and tile, so that rounding does not depend on the size of the block.
            outputs = (inputs.take(reads, axis=-1) @ weights).reshape(n_leads, len(frames), -1)[..., :n_out]
            for at, start in enumerate(edges_out[frames].tolist()):
                resampled[:, start : start + n_out] = outputs[:, at]
        return resampled


def _n_taps(step: float) -> int:
    return math.ceil(2 * _HALF_WIDTH * max(1.0, step))


@lru_cache(maxsize=16)
def _tiles(step: float, phase: float, n_in: int, n_out: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The inputs that each tile reads, (tiles, 1, width), and its weights, (tiles, width, outputs)."""
    n_taps = _n_taps(step)
    stretch = max(1.0, step)
    now = phase + step * np.arange(math.ceil(max(n_out, 1) / _TILE) * _TILE).clip(0, max(n_out - 1, 0))[:, None]
    taps = np.minimum(np.floor(now).astype(int), n_in - 1) - np.arange(n_taps)[::-1]
    distance = np.clip((now - taps) / stretch - _HALF_WIDTH, -_HALF_WIDTH, _HALF_WIDTH)
    weights = np.sinc(distance) * np.cos(np.pi / 2 * distance / _HALF_WIDTH) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    taps = (taps + n_taps + 1).reshape(-1, _TILE, n_taps)  # counted from the start of the history
    within = taps - taps[:, :1, :1]
    tiles = np.zeros((len(taps), _TILE, within.max() + 1))
    np.put_along_axis(tiles, within, weights.reshape(taps.shape), axis=2)
    reads = np.minimum(taps[:, :1, :1] + np.arange(tiles.shape[2]), n_taps + n_in)
    return reads, np.ascontiguousarray(tiles.swapaxes(1, 2))
