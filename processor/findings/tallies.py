"""What the ledger keeps of windows and events: little, and in arrays, so that it is quick to sum and to save."""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from ...core.records import WINDOW_S, Event, Window
from ...core.state import Stateful
from ..detectors import rules
from ..signal.spectrum import BANDS

_SECONDS = ("airflow_s", "spo2_s", "under_90_s", "legs_s", "supine_s", "eeg_s", "eeg_uv_s")
_CHIN_SECONDS = ("atonia_s", "tone_s")
MEASURES = (*_SECONDS, *_CHIN_SECONDS, "spo2_sum", "depth_sum", "spectra", *BANDS)
_COLUMN = {name: column for column, name in enumerate(MEASURES)}

# An event counts under its name and subtype where that is listed, and else under its name.
KINDS = (
    "apnea",
    "apnea obstructive",
    "apnea central",
    "apnea mixed",
    "hypopnea",
    "desaturation",
    "desaturation 4%",
    "leg_movement",
    "leg_movement periodic",
    "plm_series",
    "arousal",
    "spindle",
    "slow_wave",
    "k_complex",
    "cap_a",
    "cap_sequence",
)
KIND = {name: code for code, name in enumerate(KINDS)}
_GROWTH = 256


def _with_row(array: NDArray, row: int) -> NDArray:
    if row < len(array):
        return array
    return np.concatenate([array, np.zeros((row + _GROWTH - len(array), *array.shape[1:]), array.dtype)])


class EpochTallies(Stateful):
    """The windows' measures, summed for each epoch."""

    state_fields = ("sums", "lowest_spo2")

    def __init__(self, *, start_s: float, epoch_s: float) -> None:
        self.start_s, self.epoch_s = start_s, epoch_s
        self.sums = np.zeros((0, len(MEASURES)), np.float32)
        self.lowest_spo2 = np.zeros(0, np.float32)  # 0: no reading

    def add(self, window: Window) -> None:
        measures = window.measures
        middle_s = window.onset_s + WINDOW_S / 2 - self.start_s
        epoch = int(middle_s // self.epoch_s)
        if epoch < 0:
            return
        self._reach(epoch)
        self.sums[epoch] += [
            *(measures.get(name, 0.0) for name in _SECONDS),
            *(0.0 for _ in _CHIN_SECONDS),
            measures.get("spo2", 0.0) * measures.get("spo2_s", 0.0),
            measures.get("depth", 0.0) * measures.get("eeg_s", 0.0),
            bool(window.band_power),
            *(window.band_power.get(band, 0.0) for band in BANDS),
        ]
        if lowest := measures.get("spo2_min"):
            self.lowest_spo2[epoch] = min(lowest, self.lowest_spo2[epoch] or lowest)
        # The chin is judged against the half minute that follows, so its seconds arrive that much later.
        chin_epoch = int((middle_s - rules.ATONIA_HALF_WINDOW_S) // self.epoch_s)
        for name in _CHIN_SECONDS:
            if name in measures and chin_epoch >= 0:
                self.sums[chin_epoch, _COLUMN[name]] += measures[name]

    def columns(self, epochs: slice) -> dict[str, NDArray[np.float64]]:
        sums = _with_row(self.sums, epochs.stop)[epochs].T.astype(np.float64, order="C")
        lowest = _with_row(self.lowest_spo2, epochs.stop)[epochs].astype(np.float64)
        return dict(zip(MEASURES, sums, strict=True)) | {"spo2_min": lowest}

    def _reach(self, epoch: int) -> None:
        self.sums, self.lowest_spo2 = _with_row(self.sums, epoch), _with_row(self.lowest_spo2, epoch)


class EventTable(Stateful):
    """Twenty bytes for each confirmed event. A rejection names only an id, so a count for each epoch would not do."""

    state_fields = ("count", "keys", "rows", "rejected")

    def __init__(self, *, start_s: float) -> None:
        self.start_s = start_s
        self.count = 0
        self.keys = np.zeros(0, np.int64)
        self.rows = np.zeros((0, 3), np.int32)  # kind; onset and end in hundredths of a second from `start_s`
        self.rejected: list[int] = []

    def add(self, event: Event) -> None:
        kind = KIND.get(f"{event.event} {event.subtype}", KIND.get(event.event))
        if event.status != "confirmed" or kind is None:
            return
        self.keys, self.rows = _with_row(self.keys, self.count), _with_row(self.rows, self.count)
        onset_s = event.onset_s - self.start_s
        self.keys[self.count] = _key(event.id)
        self.rows[self.count] = kind, round(onset_s * 100), round((onset_s + event.duration_s) * 100)
        self.count += 1

    def reject(self, event_id: str, *, rejected: bool) -> None:
        key = _key(event_id)
        self.rejected = [other for other in self.rejected if other != key] + [key] * rejected

    def standing(self) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]:
        """Kinds, onsets and ends of the events that nobody rejected. A rejected series' movements are not periodic."""
        kinds, onsets, ends = self.rows[: self.count].T
        if self.rejected:
            gone = np.isin(self.keys[: self.count], self.rejected)
            kinds = kinds.copy()
            for series in np.flatnonzero(gone & (kinds == KIND["plm_series"])):
                inside = (onsets >= onsets[series]) & (onsets <= ends[series])
                kinds[inside & (kinds == KIND["leg_movement periodic"])] = KIND["leg_movement"]
            kinds, onsets, ends = kinds[~gone], onsets[~gone], ends[~gone]
        return kinds, onsets / 100, ends / 100


def _key(event_id: str) -> int:
    return int.from_bytes(blake2b(event_id.encode(errors="replace"), digest_size=8).digest(), signed=True)
