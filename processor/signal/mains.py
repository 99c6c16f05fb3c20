"""Finds mains hum and removes it."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...core.state import Stateful
from .block import Edges
from .filters import LeadSamples, NotchSettings, SectionFilter, folded_hz, notch_sections
from .framing import by_frame

MAINS_HZ = (50.0, 60.0)
_LINE_HZ = 0.25  # how far the hum may be from its nominal frequency
_FLANK_HZ = 2.0  # how far to each side the line is compared with
_FOUND_DB = 13.0  # the highest of a few noise bins lies about 5 dB above their median
_FOUND_AMONG_RHYTHMS_DB = 27.0  # at low rates, a steady alpha rhythm must not pass for folded hum
_SWITCH_DB = 6.0
_SEARCH_EVERY = 3  # frames
_SHORTEST_SEARCH_S = 4.0


class MainsNotch(Stateful):
    """With `mains_hz` None, frames are first searched for a narrow line at 50 and 60 Hz. A finding is kept."""

    state_fields = ("mains_hz", "_prominence_db", "_n_frames", "_notches")

    def __init__(self, mains_hz: float | None, rate_hz: float, n_leads: int) -> None:
        self.mains_hz = mains_hz
        self._automatic = mains_hz is None
        self._rate_hz = rate_hz
        self._n_frames = 0
        self._prominence_db: list[float] = []
        self._notches = {
            f"{hz:g}": SectionFilter(notch_sections(NotchSettings(hz), rate_hz), n_leads)
            for hz in (MAINS_HZ if mains_hz is None else [mains_hz])
        }

    def restart(self, leads: NDArray[np.bool_]) -> None:
        for notch in self._notches.values():
            notch.restart(leads)

    def process(self, samples: LeadSamples, edges: Edges) -> LeadSamples:
        """A new finding holds from the start of the frame in which it was made."""
        pieces = []
        done = 0
        for start, excess_db in self._search(samples, edges):
            found_hz = self._weigh(excess_db)
            if found_hz != self.mains_hz:
                pieces.append(self._filter(samples[:, done:start]))
                done = start
                self.mains_hz = found_hz
                self._notches[f"{found_hz:g}"].restart()
        self._n_frames += len(edges) - 1
        rest = self._filter(samples[:, done:])
        return np.concatenate([*pieces, rest], axis=1) if pieces else rest

    def _filter(self, samples: LeadSamples) -> LeadSamples:
        return samples if self.mains_hz is None else self._notches[f"{self.mains_hz:g}"].process(samples)

    def _search(self, samples: LeadSamples, edges: Edges) -> list[tuple[int, list[float]]]:
        """For each frame that is due: its start, and by how much its most affected lead passes each threshold."""
        due = list(pairwise(edges.tolist()))[-self._n_frames % _SEARCH_EVERY :: _SEARCH_EVERY]
        due = [(start, end) for start, end in due if end - start >= _SHORTEST_SEARCH_S * self._rate_hz]
        if not (self._automatic and due):
            return []
        searched = np.concatenate([samples[:, start:end] for start, end in due], axis=1)
        searched_edges = np.cumsum([0, *(end - start for start, end in due)])
        excess_db = by_frame(self._excess_db, searched, searched_edges).max(axis=0).tolist()
        return [(start, of_frame) for (start, _), of_frame in zip(due, excess_db, strict=True)]

    def _weigh(self, now_db: list[float]) -> float | None:
        """The frequency to notch, given one more search."""
        before_db = self._prominence_db or now_db
        self._prominence_db = [(before + now) / 2 for before, now in zip(before_db, now_db, strict=True)]
        best_db, best_hz = max(zip(self._prominence_db, MAINS_HZ, strict=True))
        needed_db = 0 if self.mains_hz is None else max(0, min(self._prominence_db)) + _SWITCH_DB
        return best_hz if best_db > needed_db else self.mains_hz

    def _excess_db(self, frames: np.ndarray) -> np.ndarray:
        """(leads, frames, samples) -> (leads, frames, MAINS_HZ)"""
        # Differences keep DC and drift from leaking across the spectrum.
        spectra = np.fft.rfft(np.diff(frames, prepend=frames[..., :1]))
        bin_hz = self._rate_hz / frames.shape[-1]
        line = round(_LINE_HZ / bin_hz)
        flank = round(_FLANK_HZ / bin_hz)
        excess_db = np.full((*frames.shape[:2], len(MAINS_HZ)), -100.0)
        for at, mains_hz in enumerate(MAINS_HZ):
            line_hz = folded_hz(mains_hz, self._rate_hz)
            if line_hz < 1 + _FLANK_HZ:
                continue
            centre = round(line_hz / bin_hz)
            near = np.abs(spectra[..., centre - flank : centre + flank + 1])
            peak = near[..., flank - line : flank + line + 1].max(axis=-1)
            floor = np.sort(near)[..., near.shape[-1] // 2]
            threshold_db = _FOUND_DB if line_hz > 35 else _FOUND_AMONG_RHYTHMS_DB
            excess_db[..., at] = 20 * np.log10((peak + 1e-30) / (floor + 1e-30)) - threshold_db
        return excess_db
