"""How a channel's float samples become EDF's 16-bit integers, between two limits of 8 characters each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.channels import microvolts_per_unit
from ...core.chunks import Samples

DIGITAL_MIN = -32768
_MAX_STEPS = 65535
_VOLTAGES = {6: "V", 3: "mV", 0: "uV", -3: "nV"}  # by the power of ten of their microvolts

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are `steps` apart, and in `unit`, which is the source's unit times `factor`."""

    low: float
    high: float
    steps: int
    unit: str
    factor: float

    def digital(self, samples: Samples) -> NDArray[np.int16]:
        """A missing sample becomes 0, or the limit nearest to it."""
        values = np.where(np.isfinite(samples), samples, 0).astype(float) / self.factor
        steps = np.rint((values - self.low) * (self.steps / (self.high - self.low))).clip(0, self.steps)
        return (steps + DIGITAL_MIN).astype(np.int16)


class Levels:
    """The distinct values of a channel while 16 bits could hold them; after that, only the extremes."""

    def __init__(self) -> None:
        self._values = np.empty(0, np.float32)
        self._are_all = True

    def add(self, samples: Samples) -> None:
        values = np.concatenate([self._values, samples[np.isfinite(samples)]])
        if self._are_all:
            self._values = np.unique(values)
            self._are_all = len(self._values) <= _MAX_STEPS + 1
        if not self._are_all:
            self._values = np.array([values.min(), values.max()])

    def scale(self, unit: str) -> Scale:
        """The source's own steps, if they can be found and written; else the finest that span the values."""
        values = self._values.astype(float) if len(self._values) else np.zeros(1)
        unit, factor = _writable_unit(unit, float(np.abs(values).max()))
        values /= factor
        precision = 10.0 ** _decimals(values[[0, -1]] + [-1e-9, 1e-9])
        low = math.floor(values[0] * precision[0]) / precision[0]
        high = math.ceil(values[-1] * precision[1]) / precision[1]
        finest = Scale(low, high if high > low else float(_written(np.array(low + 1))), _MAX_STEPS, unit, factor)
        if self._are_all and len(values) > 1 and (limits := _source_limits(values)):
            return min(Scale(*limits, unit, factor), finest, key=self._largest_error)
        return finest

    def _largest_error(self, scale: Scale) -> float:
        steps = scale.digital(self._values).astype(float) - DIGITAL_MIN
        read_back = (scale.low + steps * (scale.high - scale.low) / scale.steps) * scale.factor
        return float(np.abs(read_back - self._values).max())


def _writable_unit(unit: str, peak: float) -> tuple[str, float]:
    """The unit stays, unless 8 characters cannot hold the values in it."""
    if peak == 0 or 1e-5 <= peak < 9_999_999:
        return unit, 1.0
    power = 3 * math.floor(math.log10(peak) / 3) - (3 if peak > 1 else 0)
    microvolts = microvolts_per_unit(unit)
    voltage = _VOLTAGES.get(round(math.log10(microvolts)) + power) if microvolts else None
    return voltage or f"1e{power} {unit}", 10.0**power


def _source_limits(values: Values) -> tuple[float, float, int] | None:
    """Of the evenly spaced levels around `values`, the two that lose least by being written, and the steps between."""
    rises = np.diff(values)
    steps = np.concatenate([[0], np.rint(rises / rises[rises < 1.5 * rises.min()].mean()).cumsum()])
    if steps[-1] > _MAX_STEPS:
        return None
    step, first = np.polyfit(steps, values, 1)
    spare = np.arange(_MAX_STEPS - steps[-1] + 1)
    lows = first - spare * step
    highs = first + (steps[-1] + spare) * step
    low_errors = np.abs(_written(lows) - lows)
    high_errors = np.abs(_written(highs) - highs)
    below = int(np.argmin(low_errors + np.minimum.accumulate(high_errors)[::-1]))
    above = int(np.argmin(high_errors[: len(spare) - below]))
    low = float(_written(lows[below]))
    high = float(_written(highs[above]))
    return (low, high, int(below + steps[-1] + above)) if high > low else None


def _decimals(values: Values) -> Values:
    whole_digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1
    return np.maximum(7 - whole_digits - (values < 0), 0)


def _written(values: Values) -> Values:
    precision = 10.0 ** _decimals(values)
    return np.clip(np.rint(values * precision) / precision, -9_999_999, 99_999_999)
