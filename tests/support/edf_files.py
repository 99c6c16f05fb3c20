"""EDF and BDF files written byte by byte, so that a test can get any field wrong."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Signal:
    label: str
    samples: np.ndarray
    rate_hz: float
    unit: str | bytes = "uV"
    limit: float | None = None  # the physical range is -limit to limit
    fields: dict = field(default_factory=dict)  # overrides, by name


def write_edf(path, signals, *, record_s=1, onsets_s=None, bdf=False, trailing=b"", **overrides):
    """`onsets_s`, one for each record, make it EDF+D."""
    n_records, top = int(len(signals[0].samples) / signals[0].rate_hz / record_s), 2 ** (23 if bdf else 15) - 1
    columns, rows = [], []
    for signal in signals:
        size = round(signal.rate_hz * record_s)
        limit = signal.limit or float(f"{np.abs(signal.samples).max() * 1.1 or 1:.1e}")
        digital = np.round(signal.samples[: n_records * size] / limit * top).clip(-top, top).astype("<i4")
        rows.append(digital.view(np.uint8).reshape(-1, 4)[:, : 3 if bdf else 2].reshape(n_records, -1))
        columns.append(_column(signal.label, signal.unit, limit, top, size) | signal.fields)
    if onsets_s is not None:
        stamps = b"".join(f"+{onset_s:.10g}\x14\x14".encode().ljust(24, b"\0") for onset_s in onsets_s)
        rows.append(np.frombuffer(stamps, np.uint8).reshape(n_records, -1))
        columns.append(_column("BDF Annotations" if bdf else "EDF Annotations", "", 1, top, 8 if bdf else 12))
    header = {
        "version": b"\xffBIOSEMI" if bdf else "0",
        "patient": "X X X X",
        "recording": "Startdate X X X X",
        "date": "01.02.24",
        "time": "22.30.00",
        "header_bytes": 256 * (len(columns) + 1),
        "reserved": "" if onsets_s is None else "EDF+D",
        "n_records": n_records,
        "record_s_field": record_s,
        "n_signals": len(columns),
    } | overrides
    data = b"".join(map(_field, header.values(), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for name, width in zip(columns[0], (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        data += b"".join(_field(column[name], width) for column in columns)
    path.write_bytes(data + np.concatenate(rows, axis=1).tobytes() + trailing)
    return path


def _column(label, unit, limit, top, size):
    names = ("label", "transducer", "unit", "low", "high", "digital_low", "digital_high", "filter", "size", "reserved")
    return dict(zip(names, (label, "", unit, f"{-limit:g}", f"{limit:g}", -top, top, "", size, ""), strict=True))


def _field(value, width):
    data = value if isinstance(value, bytes) else str(value).encode()
    assert len(data) <= width, data
    return data.ljust(width)
