"""What the EEG did around each cue, measured some seconds after it."""

from functools import cache

import numpy as np

from ...core.records import RESPONSE_FROM_S, RESPONSE_HZ, RESPONSE_POINTS, CueResponse
from ...core.state import Stateful
from .slow_wave import Complexes, measured_wave
from .ticks import Floats

_MARGIN_S = 6.0  # on each side of a cue, for the zero-phase filter


class Responses(Stateful):
    """Of one lead. A cue that has a gap near it gets none."""

    state_fields = ("_pieces", "_end_sample", "_waiting")

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._margin = round(_MARGIN_S * rate_hz)
        self._pieces: list[Floats] = []
        self._end_sample = 0
        self._waiting: list[tuple[int, float]] = []  # the cues' numbers and times

    def add(self, first_sample: int, samples: Floats) -> None:
        self._pieces.append(samples)
        self._end_sample = first_sample + len(samples)

    def expect(self, number: int, time_s: float) -> None:
        self._waiting.append((number, time_s))

    def take(self) -> list[CueResponse]:
        """Those whose signal is complete."""
        signal = np.concatenate([np.zeros(0), *self._pieces])
        responses = []
        while self._waiting:
            number, time_s = self._waiting[0]
            middle = round(time_s * self._rate_hz) - self._end_sample + len(signal)
            if middle + self._margin >= len(signal):
                break
            del self._waiting[0]
            around = signal[max(0, middle - self._margin) : middle + self._margin + 1]
            if middle >= self._margin and np.isfinite(around).all():
                responses.append(self._measure(number, around - around.mean()))
        self._pieces = [signal[-2 * self._margin - 1 :]]
        return responses

    def _measure(self, number: int, around: Floats) -> CueResponse:
        wave = (around * _kernel(self._margin, self._rate_hz)).sum()
        edges_s = RESPONSE_FROM_S + (np.arange(RESPONSE_POINTS + 1) - 0.5) / RESPONSE_HZ
        edges = self._margin + np.ceil(edges_s * self._rate_hz).astype(int)
        means = np.diff(np.append(0, around.cumsum())[edges]) / np.diff(edges)
        phase_deg = round(float(np.angle(wave, deg=True)), 1)
        return CueResponse(number=number, phase_deg=phase_deg, eeg_uv=means.round().astype(int).tolist())


@cache
def _kernel(margin: int, rate_hz: float) -> Complexes:
    """Gives the measured wave at the middle of a stretch."""
    impulse = np.zeros(6 * margin + 1)
    impulse[3 * margin] = 1
    return measured_wave(impulse, rate_hz)[2 * margin : 4 * margin + 1][::-1]
