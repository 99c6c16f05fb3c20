"""Samples in memory, as a recording."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.errors import InputError
from ...core.montage import ELECTRICAL_ROLES
from ...core.roles import guess_role
from .reader import Annotation, Contents, Part, Signal


class ArraySource:
    def __init__(self, samples: Any, rate_hz: float | None, labels: str | Sequence[str] | None, unit: str) -> None:
        """`unit` is that of the voltages. Other sensors get none."""
        self._samples = _as_rows(samples)
        if not isinstance(rate_hz, Real) or labels is None or not float(rate_hz) > 0:
            raise InputError("an array needs its rate and its labels, as in score(x, rate_hz=256, labels=['C4-M1'])")
        names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
        n_rows, n_samples = self._samples.shape
        if len(names) != n_rows:
            remedy = "transpose it" if len(names) == n_samples else "give a label for each row"
            raise InputError(f"the array has {n_rows} rows for {len(names)} labels, and a row is a channel; {remedy}")
        voltages = (*ELECTRICAL_ROLES, Role.ECG, Role.OTHER)
        self.contents = Contents(
            signals=[Signal(name, float(rate_hz), unit if guess_role(name) in voltages else "") for name in names],
            parts=[Part(0, n_samples / float(rate_hz))],
        )

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        return self._samples[list(signals), first:end].astype(np.float32)

    def annotations(self) -> list[Annotation]:
        return []


def _as_rows(samples: Any) -> NDArray[np.number]:
    try:
        is_masked = np.ma.is_masked(samples)
        rows = np.atleast_2d(np.ma.filled(samples.astype(np.float32), np.nan) if is_masked else np.asarray(samples))
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.dtype.kind not in "iuf" or rows.size < 2:
        raise InputError(
            f"this {type(samples).__name__} cannot be scored; "
            "give a path, an MNE Raw, or an array of numbers with the shape (channels, samples)"
        )
    return rows
