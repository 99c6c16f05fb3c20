"""The header of an EDF, EDF+ or BDF file, read leniently and checked against the file's true size.

The patient field is never decoded, so no name can leak from here.
"""

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import MAX_CHANNELS, MAX_DURATION_S, MAX_RECORD_BYTES
from ..core.text_files import printable

BDF_MARK = b"\xffBIOSEMI"
SIMULATOR_MARK = b"Somnoscope-simulator"
_BLOCK = 256
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_UNKNOWN_DATE = date(1985, 1, 1)  # the EDF+ convention
_MONTHS = b"JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
_MICRO_SIGNS = (b"\x83\xca", b"\xe6")  # Shift JIS and DOS; UTF-8 and Latin-1 decode by themselves


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    gain: float  # physical = digital * gain + offset
    offset: float
    first_in_record: int
    samples_per_record: int
    transducer: str

    @property
    def is_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True)
class EdfHeader:
    signals: tuple[SignalHeader, ...]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    n_records: int  # whole records in the file
    record_s: float
    discontinuous: bool
    started_at: datetime | None
    date_is_known: bool
    simulated: bool
    notes: tuple[str, ...]


def looks_like_edf(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_BLOCK)
    return len(head) == _BLOCK and (head[:8] == BDF_MARK or head[:8].strip(b" \0") == b"0")


def read_header(path: Path) -> EdfHeader:
    if not looks_like_edf(path):
        raise InputError(f"{path} is not an EDF or BDF file; export the recording as EDF")
    try:
        return _parse(path)
    except ValueError as error:
        raise InputError(f"{path} cannot be read: {error}; copy or export it again") from None


def _parse(path: Path) -> EdfHeader:
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        n_signals = _whole(head[252:256], "number of signals")
        header_bytes = _whole(head[184:192], "size")
        if not 0 < n_signals <= MAX_CHANNELS:
            raise ValueError(f"its header declares {n_signals} signals, and the limit is 1 to {MAX_CHANNELS}")
        if header_bytes != _BLOCK * (n_signals + 1) or header_bytes > file_bytes:
            raise ValueError(
                f"its header claims {header_bytes} bytes, "
                f"but {n_signals} signals need {_BLOCK * (n_signals + 1)} and the file has {file_bytes}"
            )
        signals = _signals(file.read(header_bytes - _BLOCK), n_signals)
    sample_bytes = 3 if head[0] == 0xFF else 2
    record_bytes = sample_bytes * sum(signal.samples_per_record for signal in signals)
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise ValueError(f"its header declares records of {record_bytes} bytes, and the limit is {MAX_RECORD_BYTES}")
    record_s = _number(head[244:252], "record duration")
    declared = _whole(head[236:244], "number of records")
    if record_s < 0 or (record_s == 0 and not all(signal.is_annotations for signal in signals)):
        raise ValueError(f"its header declares records of {record_s:g} s")
    held, spare_bytes = divmod(file_bytes - header_bytes, record_bytes)
    if declared > held + 1:
        raise ValueError(f"its header claims {declared} records, but the file is cut short and holds {held}")
    if max(held, 1) * record_s > MAX_DURATION_S:
        raise ValueError(f"it lasts longer than the limit of {MAX_DURATION_S // 86400} days")
    notes = []
    if held and (declared != held or spare_bytes):
        notes.append(
            f"The header counts {declared} records and the file holds {held} whole ones, which are used; "
            "it may still be being written."
        )
    recording_field = head[88:168]
    started_at = _start(recording_field, head[168:176], head[176:184])
    date_is_withheld = recording_field.upper().split()[:2] == [b"STARTDATE", b"X"]
    return EdfHeader(
        signals=signals,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        n_records=held,
        record_s=record_s,
        discontinuous=head[195:197] == b"+D",
        started_at=started_at,
        date_is_known=started_at is not None and started_at.date() != _UNKNOWN_DATE and not date_is_withheld,
        simulated=SIMULATOR_MARK in recording_field,
        notes=tuple(notes),
    )


def _signals(block: bytes, count: int) -> tuple[SignalHeader, ...]:
    columns = []
    at = 0
    for width in _SIGNAL_FIELD_BYTES:
        columns.append([block[at + row * width : at + (row + 1) * width] for row in range(count)])
        at += count * width
    signals = []
    first_in_record = 0
    for raw_label, transducer, unit, *ranges, _, raw_samples, _ in zip(*columns, strict=True):
        label = decoded(raw_label)
        samples = _whole(raw_samples, f"number of samples of {label!r}")
        if samples < 0:
            raise ValueError(f"its header declares {samples} samples a record for {label!r}")
        for sign in _MICRO_SIGNS:
            unit = unit.replace(sign + b"V", b"uV")
        try:
            low, high, digital_low, digital_high = (_number(field, "range") for field in ranges)
            gain = (high - low) / (digital_high - digital_low)
            if not 1e-30 < abs(gain) < 1e30:
                raise ValueError
            calibration = decoded(unit), gain, low - digital_low * gain
        except (ValueError, ZeroDivisionError):
            calibration = "", 1.0, 0.0  # the signal is usable, though not its scale
        signals.append(SignalHeader(label, *calibration, first_in_record, samples, decoded(transducer)))
        first_in_record += samples
    return tuple(signals)


def decoded(field: bytes) -> str:
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return printable(text)


def _number(field: bytes, name: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(decoded(field).replace(",", "."))):
            return value
    raise ValueError(f"the header's {name} is {decoded(field)!r}, not a number")


def _whole(field: bytes, name: str) -> int:
    if not (value := _number(field, name)).is_integer():
        raise ValueError(f"the header's {name} is {value:g}, not a whole number")
    return int(value)


def _start(recording_field: bytes, date_field: bytes, time_field: bytes) -> datetime | None:
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", time_field))
        clock = time(hour, minute, second)
    except ValueError:
        return None
    with contextlib.suppress(ValueError):  # EDF+ repeats the date, with its century
        if found := re.match(rb"Startdate (\d\d)-(\w{3})-(\d{4})", recording_field):
            return datetime.combine(date(int(found[3]), _MONTHS.index(found[2].upper()) + 1, int(found[1])), clock)
    try:
        day, month, year = map(int, re.findall(rb"\d+", date_field))
        return datetime.combine(date(year + (1900 if year >= 85 else 2000), month, day), clock)
    except ValueError:
        return datetime.combine(_UNKNOWN_DATE, clock)
