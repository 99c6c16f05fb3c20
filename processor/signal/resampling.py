"""Causal resampling between any two rates."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ...core.state import Stateful
from .filters import LeadSamples
from .framing import sample_edges, stretches

_HALF_WIDTH = 6  # in samples of the lower rate; it is also the delay, 60 ms at 100 Hz


class Resampler(Stateful):
    """Windowed-sinc interpolation, delayed by half its width so that it needs no future sample."""

    state_fields = ("_history",)

    def __init__(self, from_hz: float, to_hz: float, n_leads: int) -> None:
        self._from_hz = from_hz
        self._to_hz = to_hz
        self._step = from_hz / to_hz
        self._history = np.zeros((n_leads, _n_taps(self._step) + 1))

    def process(self, samples: LeadSamples, edges_s: Sequence[float]) -> LeadSamples:
        """The frames between `edges_s` at the new rate. Frames that need the same weights share one product."""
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
            inputs = stretches(joined, edges_in[frames].tolist(), n_history + n_in).reshape(-1, n_history + n_in)
            outputs = (_weights(self._step, phase, n_in, n_out) @ inputs.T).T.reshape(n_leads, len(frames), n_out)
            for at, start in enumerate(edges_out[frames].tolist()):
                resampled[:, start : start + n_out] = outputs[:, at]
        return resampled


def _n_taps(step: float) -> int:
    return math.ceil(2 * _HALF_WIDTH * max(1.0, step))


@lru_cache(maxsize=16)
def _weights(step: float, phase: float, n_in: int, n_out: int) -> csr_array:
    n_taps = _n_taps(step)
    stretch = max(1.0, step)
    now = phase + step * np.arange(n_out)[:, None]
    taps = np.minimum(np.floor(now).astype(int), n_in - 1) - np.arange(n_taps)[::-1]
    distance = np.clip((now - taps) / stretch - _HALF_WIDTH, -_HALF_WIDTH, _HALF_WIDTH)
    weights = np.sinc(distance) * np.cos(np.pi / 2 * distance / _HALF_WIDTH) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.arange(n_out + 1) * n_taps
    return csr_array((weights.ravel(), (taps + n_taps + 1).ravel(), rows), shape=(n_out, n_taps + 1 + n_in))
