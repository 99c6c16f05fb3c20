"""Causal resampling between any two rates."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ...core.state import Stateful
from .filters import Block

_HALF_WIDTH = 6  # in samples of the lower rate; it is also the delay, 60 ms at 100 Hz


class Resampler(Stateful):
    """Windowed-sinc interpolation, delayed by half its width so that it needs no future sample."""

    state_fields = ("_history",)

    def __init__(self, from_hz: float, to_hz: float, n_leads: int) -> None:
        self._step = from_hz / to_hz
        self._history = np.zeros((n_leads, _n_taps(self._step) + 1))

    def process(self, block: Block, first_sample: int, wanted: range) -> Block:
        """The output samples numbered `wanted`, which lie within the block that begins at input `first_sample`."""
        if self._step == 1:
            return block
        joined = np.concatenate([self._history, block], axis=1)
        self._history = joined[:, block.shape[1] :]
        phase = round(wanted.start * self._step - first_sample, 4)
        return (_weights(self._step, phase, block.shape[1], len(wanted)) @ joined.T).T


def _n_taps(step: float) -> int:
    return math.ceil(2 * _HALF_WIDTH * max(1.0, step))


@lru_cache(maxsize=16)
def _weights(step: float, phase: float, n_in: int, n_out: int) -> csr_array:
    n_taps, stretch = _n_taps(step), max(1.0, step)
    now = phase + step * np.arange(n_out)[:, None]
    taps = np.minimum(np.floor(now).astype(int), n_in - 1) - np.arange(n_taps)[::-1]
    distance = np.clip((now - taps) / stretch - _HALF_WIDTH, -_HALF_WIDTH, _HALF_WIDTH)
    weights = np.sinc(distance) * np.cos(np.pi / 2 * distance / _HALF_WIDTH) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.arange(n_out + 1) * n_taps
    return csr_array((weights.ravel(), (taps + n_taps + 1).ravel(), rows), shape=(n_out, n_taps + 1 + n_in))
