"""EEGLAB data sets: a MATLAB file (.set), with the samples in it or beside it (.fdt)."""

from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS
from ...core.text_files import read_start
from .matlab import check_structure
from .mne_raw import Pause, RawReader
from .reader import through_library

MAX_SET_BYTES = 2 * 2**30  # samples inside a .set file are loaded whole; those in a .fdt file are not


class EeglabReader(RawReader):
    names: ClassVar[tuple[str, ...]] = ("EEGLAB",)
    suffixes: ClassVar[tuple[str, ...]] = (".set",)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return path.is_file() and path.suffix.lower() in (".set", ".fdt")

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in self.suffixes:
            raise InputError(f"{path} is one file of an EEGLAB data set; give {path.with_suffix('.set')}")
        if path.stat().st_size > MAX_SET_BYTES:
            raise InputError(f"{path} is over the limit of 2 GB; save it in EEGLAB as two files, .set and .fdt")
        is_hdf5 = read_start(path, 10) == b"MATLAB 7.3"
        if is_hdf5 and not find_spec("pymatreader"):
            raise InputError(f"{path} is in MATLAB's format 7.3; run `pip install pymatreader`, or save it as format 7")
        with through_library(path, self.names[0]):
            if not is_hdf5:
                check_structure(path, max_unpacked_bytes=MAX_SET_BYTES)
                _check_shape(path)
            from mne import read_annotations
            from mne.io import read_raw_eeglab

            raw = read_raw_eeglab(path, verbose="error")
            # The Raw shortens a boundary that seems to reach past its end.
            self._events = read_annotations(path) if "boundary" in raw.annotations.description else raw.annotations
        super().__init__(path, raw)

    def _units(self) -> list[str]:
        """The format states none. EEGLAB works in µV."""
        return ["uV"] * len(self._raw.ch_names)

    def _factors_to_file_units(self) -> list[float]:
        return [1e6] * len(self._raw.ch_names)

    def _types(self) -> list[str]:
        return ["" if kind == "eeg" else kind for kind in self._raw.get_channel_types()]

    def _pauses(self) -> list[Pause]:
        """A boundary lies between two samples, and lasts as long as what was cut out there."""
        events = zip(self._events.onset, self._events.duration, self._events.description, strict=True)
        boundaries = [
            Pause(round(onset_s * self._rate_hz + 0.25), float(duration_s))
            for onset_s, duration_s, text in events
            if text == "boundary" and onset_s > 0
        ]
        if not all(boundary.duration_s > 0 for boundary in boundaries):
            self._notes.append("The recording has boundaries of unknown length. Any time at them is left out.")
        return [boundary for boundary in boundaries if boundary.duration_s > 0]


def _check_shape(path: Path) -> None:
    """Before MNE makes up a name for each channel that the file claims."""
    from scipy.io import loadmat

    fields = loadmat(path, variable_names=["EEG", "nbchan", "trials"], simplify_cells=True)
    fields = fields.get("EEG", fields)
    if fields.get("nbchan", 1) > MAX_CHANNELS:
        raise InputError(f"{path} has {fields['nbchan']:g} channels, and the limit is {MAX_CHANNELS}; leave some out")
    if fields.get("trials", 1) != 1:
        raise InputError(f"{path} is cut into epochs; give the continuous data set")
