"""A scored night as the stager sees it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...models.stager.baseline import Floats
from ..metrics import Labels


@dataclass(frozen=True)
class Night:
    """`log_power` has, for each of the card's groups, (epochs, leads, bands), and NaN where a lead is absent or bad.

    `labels` are places among the card's classes.
    """

    name: str
    person: str
    log_power: tuple[Floats, ...]
    labels: Labels

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def has_eeg(self) -> NDArray[np.bool_]:
        return np.isfinite(self.log_power[0][..., 0]).sum(axis=1) > 0

    def epochs(self, chosen: slice | NDArray[np.bool_]) -> Self:
        return replace(self, log_power=tuple(group[chosen] for group in self.log_power), labels=self.labels[chosen])

    def only_eeg_lead(self, lead: int) -> Self:
        log_power = tuple(np.full_like(group, np.nan) for group in self.log_power)
        log_power[0][:, 0] = self.log_power[0][:, lead]
        return replace(self, log_power=log_power)
