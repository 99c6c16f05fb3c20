"""What the formats that MNE reads have in common: a `Raw`, read a piece at a time."""

import bisect
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role, microvolts_per_unit
from ...core.errors import InputError
from ...core.limits import MAX_RATE_HZ
from ...core.montage import ELECTRICAL_ROLES
from ...core.roles import guess_role, recognised_role
from .reader import Annotation, Contents, Part, Signal, through_library

Raw = Any  # mne.io.BaseRaw, whose types say little

_TYPE_ROLES = {"eog": Role.EOG, "ecg": Role.ECG, "stim": Role.OTHER}
_VOLTS = 107  # FIFF_UNIT_V
_READINGS = (20, 300)  # of SpO2 in per cent, and of a pulse a minute
_N_PROBES = 25


class Pause(NamedTuple):
    """Time that passed before the sample with this number, and that the samples leave out."""

    sample: int
    duration_s: float


class RawReader:
    """Any `Raw`, in MNE's own units. A subclass opens a file, and says what its format knows beyond that."""

    names: ClassVar[tuple[str, ...]] = ("MNE Raw",)

    def __init__(self, path: Path, raw: Raw) -> None:
        self.path = path
        self._raw = raw
        self._rate_hz = float(raw.info["sfreq"])
        if not 0 < self._rate_hz <= MAX_RATE_HZ:
            raise InputError(f"{path} has a rate of {self._rate_hz:g} Hz, and the limit is {MAX_RATE_HZ}; resample it")
        self._notes: list[str] = []
        with through_library(path, self.names[0]):
            self._n_samples = max(0, int(raw.n_times))
            self._factors = np.array(self._factors_to_file_units(), float)
            if self._n_samples:
                self._samples([0], self._n_samples - 1, self._n_samples)  # a file that is cut short fails here
            parts = self._find_parts()
            self.contents = Contents(
                signals=self._signals(),
                parts=parts,
                started_at=self._started_at(),
                has_markers=True,
                notes=self._notes,
            )

    def read(self, part: int, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        origin = self._first_samples[part]
        with through_library(self.path, self.names[0]):
            return self._samples(signals, origin + first, origin + end).astype(np.float32)

    def annotations(self) -> list[Annotation]:
        annotations = []
        for onset_s, duration_s, text in self._own_annotations():
            part = bisect.bisect_right(self._first_samples, onset_s * self._rate_hz + 0.5) - 1
            if part >= 0:
                onset_s += self.contents.parts[part].onset_s - self._first_samples[part] / self._rate_hz
            annotations.append(Annotation(round(onset_s, 6), duration_s, text))
        return annotations

    def _units(self) -> list[str]:
        return ["V" if channel["unit"] == _VOLTS else "" for channel in self._raw.info["chs"]]

    def _factors_to_file_units(self) -> list[float]:
        """From MNE's values to those in `_units`."""
        return [1.0] * len(self._raw.ch_names)

    def _types(self) -> list[str]:
        """MNE calls a channel EEG when it knows nothing, so that type counts only if no label tells an EEG."""
        types = self._raw.get_channel_types()
        if any(recognised_role(label) is Role.EEG for label in self._raw.ch_names):
            return ["" if kind == "eeg" else kind for kind in types]
        return types

    def _pauses(self) -> list[Pause]:
        if any(text.upper() == "EDGE BOUNDARY" for *_, text in self._own_annotations()):
            self._notes.append("The recording was joined from pieces. Any time between them is unknown, and left out.")
        return []

    def _samples(self, signals: Sequence[int], first: int, end: int) -> NDArray[np.floating]:
        picks = list(signals)
        return self._raw.get_data(picks=picks, start=first, stop=end, verbose="error") * self._factors[picks, None]

    def _own_annotations(self) -> list[Annotation]:
        """Counted from the first sample, without the pauses."""
        found = self._raw.annotations
        rows = zip(found.onset - self._raw.first_time, np.nan_to_num(found.duration), found.description, strict=True)
        return [
            Annotation(float(onset), float(length), str(text)) for onset, length, text in rows if np.isfinite(onset)
        ]

    def _find_parts(self) -> list[Part]:
        # Where the amplifier skipped, MNE makes up zeros.
        breaks = [
            (round(onset_s * self._rate_hz), round((onset_s + duration_s) * self._rate_hz), 0.0)
            for onset_s, duration_s, text in self._own_annotations()
            if text.upper() == "BAD_ACQ_SKIP"
        ]
        breaks += [(sample, sample, duration_s) for sample, duration_s in self._pauses() if sample > 0]
        self._first_samples: list[int] = []
        parts = []
        first = 0
        paused_s = 0.0
        for end, resumes, duration_s in [*sorted(breaks), (self._n_samples, self._n_samples, 0.0)]:
            if (count := min(end, self._n_samples) - first) > 0:
                self._first_samples.append(first)
                parts.append(Part(first / self._rate_hz + paused_s, count / self._rate_hz))
            first = max(first, resumes)
            paused_s += duration_s
        return parts

    def _signals(self) -> list[Signal]:
        signals = []
        bads = self._raw.info["bads"]
        for index, (label, unit, kind) in enumerate(zip(self._raw.ch_names, self._units(), self._types(), strict=True)):
            role = _TYPE_ROLES.get(kind) or guess_role(label, unit, kind)
            if role in (Role.SPO2, Role.PULSE) and microvolts_per_unit(unit):
                self._undo_voltage_scaling(index)
            if role not in (*ELECTRICAL_ROLES, Role.ECG, Role.OTHER) and microvolts_per_unit(unit):
                unit = ""  # these formats call whatever they do not know a voltage
            signals.append(Signal(label, self._rate_hz, unit, Role.OTHER if label in bads else role))
        if bads:
            self._notes.append(f"The recording marks {', '.join(bads)} as bad: not scored, unless named by a flag.")
        return signals

    def _undo_voltage_scaling(self, index: int) -> None:
        """A converter that took an oximeter's readings for volts has made them a million times too large or small."""
        places = np.linspace(0, self._n_samples - 1, min(_N_PROBES, self._n_samples)).astype(int)
        values = np.array([self._samples([index], at, at + 1)[0, 0] for at in places])
        low, high = _READINGS
        factor = max((1.0, 1e-6, 1e6), key=lambda factor: np.sum((low <= values * factor) & (values * factor <= high)))
        if factor != 1:
            self._factors[index] *= factor
            self._notes.append(f"{self._raw.ch_names[index]} is stored as a voltage, and was multiplied by {factor:g}.")

    def _started_at(self) -> datetime | None:
        """MNE labels a local time as UTC, unless the file gives its offset."""
        info = self._raw.info
        if info["meas_date"] is None:
            return None
        started_at = info["meas_date"] + timedelta(seconds=self._raw.first_time)
        if offset := info.get("utc_offset"):
            started_at = started_at.astimezone(datetime.strptime(offset, "%z").tzinfo)
        return started_at.replace(tzinfo=None)
