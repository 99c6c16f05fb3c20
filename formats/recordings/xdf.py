"""LabRecorder's XDF files. pyxdf loads them whole, and puts all their streams on one clock."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS, MAX_DURATION_S, MAX_RATE_HZ
from ...core.roles import guess_role
from ...core.text_files import printable
from .reader import Signal, through_library
from .stamped import StampedReader, Stamps, Track

MAX_XDF_BYTES = 4 * 2**30
_MAX_TORN_BYTES = 4 * 2**20  # at the end, when the recorder was killed
_MAX_HEADER_BYTES = 4 * 2**20
_MARK = b"XDF:"
_STREAM_HEADER = 2
_SAMPLES = 3
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # mne-lsl's units
_VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg")
_HOLD_S = 10.0  # an irregular reading stands this long
_OUR_MARKERS = re.compile(r"somnoscope-replay:.*:markers")


@dataclass
class _Stream:
    name: str
    rate_hz: float
    signals: list[Signal]
    stamps: Stamps
    values: NDArray[np.number]  # (samples, channels)


class XdfReader(StampedReader):
    names: ClassVar[tuple[str, ...]] = ("XDF",)
    suffixes: ClassVar[tuple[str, ...]] = (".xdf",)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return path.is_file() and path.suffix.lower() in (".xdf", ".xdfz")

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() == ".xdfz":
            raise InputError(f"{path} is compressed; unpack it with gunzip, and name it .xdf")
        if path.stat().st_size > MAX_XDF_BYTES:
            raise InputError(f"{path} is over {MAX_XDF_BYTES // 2**30} GB, the limit for XDF; export it as EDF or FIF")
        self._notes: list[str] = []
        with through_library(path, self.names[0]):
            loaded, header = self._load(path)
            loaded = [each for each in loaded if len(each["time_stamps"])]
            markers = [marker for each in loaded if _is_markers(each) for marker in _markers(each)]
            streams = _rejoined([_stream(each) for each in loaded if not _is_markers(each)])
            tracks = [(track, each.signals) for each in streams if (track := self._track(path, each))]
        if not tracks:
            raise InputError(f"{path} holds no stream of signal; tick the amplifier's stream in LabRecorder")
        labels = [signal.label for _, signals in tracks for signal in signals if signal.role is Role.EEG]
        if len(set(labels)) < len(labels):
            self._notes.append("Several EEG channels share a label. If they are two people's, choose one's with --eeg.")
        super().__init__(tracks, markers=markers, started_at=_started_at(header), notes=self._notes)

    def _load(self, path: Path) -> tuple[list[Any], Any]:
        import pyxdf

        with path.open("rb") as file, _logged_errors() as errors:
            size = path.stat().st_size
            whole = _whole_chunks_end(file, size)
            if size - whole > _MAX_TORN_BYTES:
                raise ValueError(f"it is damaged at byte {whole}")
            loaded = pyxdf.load_xdf(io.BufferedReader(_Beginning(file, whole)), dejitter_timestamps=False)
        if whole < size:
            self._notes.append(f"The file's last {size - whole} bytes are cut short or damaged, and left out.")
        if errors:
            self._notes.append("Damaged stretches of the file are left out.")
        return loaded

    def _track(self, path: Path, stream: _Stream) -> Track | None:
        if stream.rate_hz == 0 and any(
            signal.role in (Role.SPO2, Role.PULSE, Role.POSITION) for signal in stream.signals
        ):
            stream = _held(stream)
        if not 0 < stream.rate_hz <= MAX_RATE_HZ:
            self._notes.append(f"The stream {stream.name!r} is left out: its rate is irregular or past the limit.")
            return None
        return Track(path, stream.stamps, stream.rate_hz, lambda first, end: stream.values[first:end])


class _Beginning(io.RawIOBase):
    """The first bytes of a file, so that pyxdf never sees a torn end."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file = file
        self._size = size
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(max(0, min(len(buffer), self._size - self._file.tell())))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf skips damage, and only logs it."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _whole_chunks_end(file: BinaryIO, size: int) -> int:
    """Where the sound chunks end. pyxdf sets memory aside for whatever a chunk claims, so claims are checked first."""
    if file.read(len(_MARK)) != _MARK:
        raise ValueError("it does not begin as such a file does")
    widths: dict[bytes, int] = {}
    while (at := file.tell()) < size:
        length = _count(file)
        end = file.tell() + length
        if length < 2 or end > size:
            return at
        tag = int.from_bytes(file.read(2), "little")
        stream = file.read(4)
        if tag == _STREAM_HEADER:
            found = re.search(rb"<channel_count>\s*(\d{1,9})\s*<", file.read(min(length, _MAX_HEADER_BYTES)))
            widths[stream] = int(found[1]) if found else 0
            if not 0 < widths[stream] <= MAX_CHANNELS:
                raise ValueError(f"a stream declares {widths[stream]} channels, and the limit is 1 to {MAX_CHANNELS}")
        elif tag == _SAMPLES and not (stream in widths and 0 <= _count(file) * (1 + widths[stream]) <= length):
            return at
        file.seek(end)
    return size


def _count(file: BinaryIO) -> int:
    """A number that follows its own length in bytes; -1 if there is none."""
    width = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else -1


def _child(node: Any, *names: str) -> Any:
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, *names: str) -> str:
    found = _child(node, *names)
    return printable(found[:80]) if isinstance(found, str) else ""


def _is_markers(loaded: Any) -> bool:
    info = loaded["info"]
    is_irregular = float(_text(info, "nominal_srate")) == 0
    is_named_so = _text(info, "type").lower().startswith(("marker", "event", "trigger", "stim"))
    return _text(info, "channel_format") == "string" or (is_irregular and is_named_so)


def _markers(loaded: Any) -> Iterator[tuple[float, str]]:
    if _OUR_MARKERS.fullmatch(_child(loaded["info"], "source_id") or ""):
        return  # a replay's position, twice a second
    for stamp, values in zip(loaded["time_stamps"].tolist(), loaded["time_series"], strict=True):
        if np.isfinite(stamp):
            yield stamp, " ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values)


def _stream(loaded: Any) -> _Stream:
    """As for a live stream, a channel with no label has no role until the user gives it one."""
    info = loaded["info"]
    values = loaded["time_series"]
    rate_hz = float(_text(info, "nominal_srate"))
    channels = _child(info, "desc", "channels")
    nodes = channels.get("channel", []) if isinstance(channels, dict) else []
    nodes = [*nodes, *[None] * values.shape[1]][: values.shape[1]]
    signals = []
    for node in nodes:
        label = _text(node, "label") or _text(node, "name")
        kind = _text(node, "type")
        unit = _text(node, "unit")
        if kind.lower() in _VOLTAGE_TYPES:
            unit = _POWERS_OF_TEN.get(unit, unit)
        signals.append(Signal(label, rate_hz, unit, guess_role(label, unit, label and kind)))
    if values.dtype.kind == "i" and any(_text(node, "scaling_factor") for node in nodes):
        # BrainVision's connectors send raw counts with a factor.
        factors = np.array([float(_text(node, "scaling_factor") or 1) for node in nodes], np.float32)
        values = values.astype(np.float32) * factors
    return _Stream(_text(info, "name"), rate_hz, signals, loaded["time_stamps"], values)


def _rejoined(streams: Sequence[_Stream]) -> list[_Stream]:
    """A sender that restarts comes back as a new stream."""
    joined: list[_Stream] = []
    for stream in sorted(streams, key=lambda stream: stream.stamps[0]):
        alike = (each for each in joined if (each.name, each.signals) == (stream.name, stream.signals))
        if earlier := next((each for each in alike if each.stamps[-1] < stream.stamps[0]), None):
            earlier.stamps = np.concatenate([earlier.stamps, stream.stamps])
            earlier.values = np.concatenate([earlier.values, stream.values])
        else:
            joined.append(stream)
    # Channels without labels are called by their numbers, so those of the fastest stream come first.
    return sorted(joined, key=lambda stream: (-stream.rate_hz, stream.name))


def _held(stream: _Stream) -> _Stream:
    """Irregular readings at 1 Hz."""
    stamps = np.maximum.accumulate(stream.stamps)
    if not stamps[-1] - stamps[0] <= MAX_DURATION_S:
        raise ValueError(f"it spans more than the limit of {MAX_DURATION_S // 86400} days")
    seconds = stamps[0] + np.arange(int(stamps[-1] - stamps[0]) + 1)
    rows = np.searchsorted(stamps, seconds, "right") - 1
    values = np.where((seconds - stamps[rows] <= _HOLD_S)[:, None], stream.values[rows], np.nan)
    return _Stream(stream.name, 1.0, stream.signals, seconds, values)


def _started_at(header: Any) -> datetime | None:
    """The recorder's local time when it made the file, which is within seconds of the first sample."""
    with suppress(ValueError):
        return datetime.fromisoformat(_text(header and header.get("info"), "datetime")).replace(tzinfo=None)
    return None
