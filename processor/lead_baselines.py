"""The stager sets each EEG lead against that lead's own past. This keeps the past of the leads that it is not using."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from ..core.state import Stateful
from ..models.card import Card
from ..models.stager.baseline import advanced
from ..models.stager.layout import groups_of
from ..models.stager.model import Memory
from .model_feed import ModelWindow


class LeadBaselines(Stateful):
    """A lead that takes over a slot brings its baseline with it, so the change needs no warm-up."""

    state_fields = ("_baselines", "_holders")

    def __init__(self, card: Card, memories: Sequence[Stateful]) -> None:
        self._group = groups_of(card)[0]
        self._memories = cast(Sequence[Memory], memories)
        self._empty = self._memories[0].baselines[0][0].copy()
        self._baselines: np.ndarray | None = None  # (leads, ...), once it is known how many there are
        self._holders = [list(range(len(self._group.inputs))) for _ in memories]  # by lane

    def runs(self, windows: Sequence[ModelWindow]) -> Iterator[Sequence[ModelWindow]]:
        """Stage each run before asking for the next: the memories get their new baselines in between."""
        first = 0
        for at, window in enumerate(windows):
            if window.eeg_holders != self._holders[window.lane]:
                yield windows[first:at]
                self._add(windows[first:at])
                self._hand_over(window)
                first = at
        yield windows[first:]
        self._add(windows[first:])

    def _hand_over(self, window: ModelWindow) -> None:
        holders = self._holders[window.lane]
        for slot, lead in enumerate(window.eeg_holders):
            if lead != holders[slot]:
                holders[slot] = lead
                baseline = self._empty if self._baselines is None else self._baselines[lead]
                self._memories[window.lane].baselines[0][slot] = baseline

    def _add(self, windows: Sequence[ModelWindow]) -> None:
        by_epoch = [window.trusted_eeg for window in windows if window.trusted_eeg]
        signals = [signal for of_epoch in by_epoch for signal in of_epoch]
        present = [at for at, signal in enumerate(signals) if signal is not None]
        if not present:
            return
        log_powers = np.full((len(signals), len(self._group.bands_hz)), np.nan)
        log_powers[present] = self._group.band_powers(np.array([signals[at] for at in present]))
        if self._baselines is None:
            self._baselines = np.array([self._empty] * len(by_epoch[0]))
        self._baselines = advanced(self._baselines, log_powers.reshape(len(by_epoch), len(self._baselines), -1))[-1]
