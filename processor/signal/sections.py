"""Second-order sections: designing and running them without importing `scipy.signal`.

That import takes about as long as scoring a whole night. The tests compare everything here with it.
"""

import importlib.machinery
import importlib.util
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Filters (leads, samples) and moves the delays (leads, sections, 2) on, both in place. All are C-contiguous.
Kernel = Callable[[Array, Array, Array], None]


def butterworth(order: int, low_hz: float | None, high_hz: float | None, rate_hz: float) -> Array:
    """(sections, 6), as SciPy has them. An edge of None is left open."""
    low, high = (edge_hz and np.tan(np.pi * edge_hz / rate_hz) for edge_hz in (low_hz, high_hz))
    upper = np.exp(1j * np.pi * (2 * np.arange(order // 2) + order + 1) / (2 * order))  # the prototype's poles
    real = [-1.0 + 0j] * (order % 2)
    if low and high:
        split = [np.roots([1, -pole * (high - low), low * high]) for pole in [*upper, *real]]
        groups = [[pole, pole.conjugate()] for pair in split[: len(upper)] for pole in pair] + split[len(upper) :]
        passed = _bilinear(1j * np.sqrt(low * high))
    else:
        groups = [
            np.array(group) * (low or high) for group in [*([p, p.conjugate()] for p in upper), *([p] for p in real)]
        ]
        passed = -1.0 if low else 1.0
    sections = np.zeros((len(groups), 6))
    for section, poles in zip(sections, groups, strict=True):
        numerator = np.poly([1, -1] if low and high else np.full(len(poles), -passed))
        denominator = np.poly(_bilinear(np.array(poles))).real
        section[: len(poles) + 1] = numerator * abs(np.polyval(denominator, passed) / np.polyval(numerator, passed))
        section[3 : len(poles) + 4] = denominator
    return sections


def _bilinear(analog: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return (1 + analog) / (1 - analog)


def settled_delays(sections: Array) -> Array:
    """(sections, 2): the delays after an input of 1 that has always been there."""
    delays = np.zeros((len(sections), 2))
    level = 1.0
    for of_section, (b0, b1, b2, _, a1, a2) in zip(delays, sections, strict=True):
        output = level * (b0 + b1 + b2) / (1 + a1 + a2)
        of_section[1] = b2 * level - a2 * output
        of_section[0] = b1 * level - a1 * output + of_section[1]
        level = output
    return delays


@cache
def kernel() -> Kernel:
    """SciPy's compiled loop, loaded alone. It is not public, so it must pass a check, or `sosfilt` is used."""
    try:
        compiled = _compiled_kernel()
        impulse = np.array([[1.0, 0.0]])
        delays = np.zeros((1, 1, 2))
        compiled(np.array([[1.0, 2.0, 3.0, 1.0, 0.5, 0.25]]), impulse, delays)
        if impulse.tolist() == [[1.0, 1.5]] and delays.tolist() == [[[2.0, -0.375]]]:
            return compiled
    except Exception:
        pass
    return _public_kernel


def _compiled_kernel() -> Kernel:
    import scipy

    folder = Path(scipy.__file__).with_name("signal")
    spec = importlib.machinery.PathFinder.find_spec("scipy.signal._sosfilt", [str(folder)])
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module._sosfilt


def _public_kernel(sections: Array, samples: Array, delays: Array) -> None:
    from scipy.signal import sosfilt

    samples[:], moved = sosfilt(sections, samples, zi=delays.swapaxes(0, 1))
    delays[:] = moved.swapaxes(0, 1)
