"""Random processes and envelopes that the simulated signals are made of."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Values = NDArray[np.floating]


def seconds(duration_s: float, rate_hz: float) -> Values:
    return np.arange(max(round(duration_s * rate_hz), 1)) / rate_hz


def bump(x: Values, centre: float, width: float) -> Values:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def plateau(duration_s: float, rate_hz: float, *, edge_s: float) -> Values:
    """One, with smooth edges down to zero."""
    time_s = seconds(duration_s, rate_hz)
    return np.sin(np.pi / 2 * np.clip(np.minimum(time_s, duration_s - time_s) / edge_s, 0, 1)) ** 2


def shaped_noise(rng: Generator, n_samples: int, rate_hz: float, amplitude: Callable[[Values], Values]) -> Values:
    """Gaussian noise of unit variance, with the given amplitude spectrum."""
    n_fft = -(-n_samples // 256) * 256  # a length with large prime factors is many times slower
    shape = amplitude(np.fft.rfftfreq(n_fft, 1 / rate_hz)).astype(np.float32)
    spectrum = complex_noise(rng, shape.shape) * shape
    return np.fft.irfft(spectrum, n_fft)[:n_samples] * (n_fft / 2 / float(np.linalg.norm(shape)))


def complex_noise(rng: Generator, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    return rng.standard_normal((*shape, 2), dtype=np.float32).view(np.complex64)[..., 0]


def wander(rng: Generator, n_seconds: int, *, over_s: float) -> Values:
    """One value a second, of about unit variance, that changes smoothly over `over_s`."""
    knots = rng.standard_normal(int(n_seconds / over_s) + 2)
    return 1.22 * np.interp(np.arange(n_seconds) / over_s, np.arange(len(knots)), knots)


def smoothed(values: Values, over_s: int) -> Values:
    """The centred moving average of one value a second."""
    padded = np.pad(values, (over_s // 2, (over_s - 1) // 2), mode="edge")
    return np.convolve(padded, np.full(over_s, 1 / over_s), mode="valid")


def upsampled(per_second: Values, span: range, rate_hz: int) -> Values:
    """The seconds `span` of a whole night's values, interpolated to `rate_hz`."""
    here = per_second[span.start : span.stop]
    following = per_second[np.minimum(np.arange(span.start, span.stop) + 1, len(per_second) - 1)]
    return (here[:, None] + (following - here)[:, None] * seconds(1, rate_hz)).ravel()


def occurrences(rng: Generator, per_s: Values, *, apart_s: float = 0.0) -> Iterator[float]:
    """Random times in order, at a rate that is given for each second."""
    hits = np.flatnonzero(rng.random(len(per_s)) < per_s)
    free_from_s = 0.0
    for time_s in (hits + rng.random(len(hits))).tolist():
        if time_s >= free_from_s:
            free_from_s = time_s + apart_s
            yield time_s
