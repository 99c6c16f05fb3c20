"""The true hypnogram: cycles of about 90 minutes, deep sleep early and REM late, with awakenings."""

from collections.abc import Iterator
from itertools import count, islice

from numpy.random import Generator

from ...core.stages import EPOCH_S
from .sleeper import Condition

_Bout = tuple[str, float]  # a stage, and its minutes
_CYCLES_A_NIGHT = 6  # a longer recording then starts another night


def draw_stages(rng: Generator, condition: Condition, n_epochs: int) -> list[str]:
    """A shorter night is the beginning of a longer one."""
    bouts = _with_awakenings(rng, condition, _cycles(rng, condition))
    epochs = (stage for stage, minutes in bouts for _ in range(round(minutes * 60 / EPOCH_S)))
    return list(islice(epochs, n_epochs))


def _cycles(rng: Generator, condition: Condition) -> Iterator[_Bout]:
    yield "W", rng.uniform(*condition.latency_min)
    yield "N1", rng.uniform(2, 4)
    if condition.sleep_onset_rem:
        yield "N2", rng.uniform(1.5, 2.5)
        yield "REM", rng.uniform(16, 24)
        yield "N1", rng.uniform(1, 2)
    for number in count():
        cycle = number % _CYCLES_A_NIGHT
        nrem_min = rng.uniform(60, 75)
        deep_min = rng.uniform(30, 42) * condition.deep_sleep * 0.62**cycle
        descent_min = rng.uniform(9, 15) + 4 * cycle
        yield "N2", descent_min
        if deep_min > 5:
            yield from (("N3", rng.uniform(0.5, 1.5)), ("N2", rng.uniform(0.5, 2)), ("N3", deep_min))
        yield "N2", max(nrem_min - descent_min - deep_min, 5)
        rem_min = rng.uniform(11, 17) + 5 * min(cycle, 3)
        if cycle and rng.random() < 0.5:
            yield from (("REM", rem_min * 0.6), ("N2", rng.uniform(1, 3)), ("REM", rem_min * 0.4))
        else:
            yield "REM", rem_min
        yield "W", rng.uniform(0, 1.2) + rng.uniform(*condition.long_wake_min)
        yield "N1", rng.uniform(1, 3.5)


def _with_awakenings(rng: Generator, condition: Condition, bouts: Iterator[_Bout]) -> Iterator[_Bout]:
    for stage, minutes in bouts:
        mean_gap_min = 60 / condition.awakenings_per_h * (2 if stage == "N3" else 1)
        while stage in ("N2", "N3", "REM") and (asleep_min := 4 + rng.exponential(mean_gap_min)) < minutes - 3:
            yield from ((stage, asleep_min), ("W", rng.uniform(*condition.awakening_min)), ("N1", rng.uniform(0.5, 2)))
            if stage == "N3":
                yield "N2", rng.uniform(2, 4)
            minutes -= asleep_min + 2
        yield stage, minutes
