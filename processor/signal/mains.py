"""Finds mains hum and removes it."""

import numpy as np

from ...core.state import Stateful
from .filters import Block, NotchSettings, SectionFilter, folded_hz, notch_sections

MAINS_HZ = (50.0, 60.0)
_LINE_HZ, _FLANK_HZ = 0.25, 2.0
_FOUND_DB = 13.0  # the highest of a few noise bins lies about 5 dB above their median
_FOUND_AMONG_RHYTHMS_DB = 27.0  # at low rates, a steady alpha rhythm must not pass for folded hum
_SWITCH_DB = 6.0
_SEARCH_EVERY = 3  # blocks


class MainsNotch(Stateful):
    """With `mains_hz` None, blocks are first searched for a narrow line at 50 and 60 Hz. A finding is kept."""

    state_fields = ("mains_hz", "_prominence_db", "_n_blocks", "_notches")

    def __init__(self, mains_hz: float | None, rate_hz: float, n_leads: int) -> None:
        self.mains_hz, self._automatic, self._rate_hz = mains_hz, mains_hz is None, rate_hz
        self._n_blocks = 0
        self._prominence_db: list[float] = []
        self._notches = {
            f"{hz:g}": SectionFilter(notch_sections(NotchSettings(hz), rate_hz), n_leads)
            for hz in (MAINS_HZ if mains_hz is None else [mains_hz])
        }

    def restart(self, leads: np.ndarray) -> None:
        for notch in self._notches.values():
            notch.restart(leads)

    def process(self, block: Block) -> Block:
        if self._automatic and self._n_blocks % _SEARCH_EVERY == 0 and block.shape[1] >= 4 * self._rate_hz:
            self._search(block)
        self._n_blocks += 1
        return block if self.mains_hz is None else self._notches[f"{self.mains_hz:g}"].process(block)

    def _search(self, block: Block) -> None:
        # Differences keep DC and drift from leaking across the spectrum.
        spectrum = np.fft.rfft(np.diff(block, prepend=block[:, :1]))
        now_db = [self._excess_db(spectrum, self._rate_hz / block.shape[1], hz) for hz in MAINS_HZ]
        before_db = self._prominence_db or now_db
        self._prominence_db = [(before + now) / 2 for before, now in zip(before_db, now_db, strict=True)]
        best_db, best_hz = max(zip(self._prominence_db, MAINS_HZ, strict=True))
        needed_db = 0 if self.mains_hz is None else max(0, min(self._prominence_db)) + _SWITCH_DB
        if best_hz != self.mains_hz and best_db > needed_db:
            self.mains_hz = best_hz
            self._notches[f"{best_hz:g}"].restart()

    def _excess_db(self, spectrum: np.ndarray, bin_hz: float, mains_hz: float) -> float:
        """By how much the most affected lead passes the threshold."""
        line_hz = folded_hz(mains_hz, self._rate_hz)
        if line_hz < 1 + _FLANK_HZ:
            return -100.0
        centre, line, flank = round(line_hz / bin_hz), round(_LINE_HZ / bin_hz), round(_FLANK_HZ / bin_hz)
        near = np.abs(spectrum[:, centre - flank : centre + flank + 1])
        peak, floor = near[:, flank - line : flank + line + 1].max(axis=1), np.sort(near)[:, near.shape[1] // 2]
        prominence_db = 20 * np.log10(((peak + 1e-30) / (floor + 1e-30)).max())
        return float(prominence_db) - (_FOUND_DB if line_hz > 35 else _FOUND_AMONG_RHYTHMS_DB)
