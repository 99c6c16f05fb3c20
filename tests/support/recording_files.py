"""The same samples in each format of recording. `samples` are (channels, samples) in µV."""

import struct
from datetime import UTC, datetime

import numpy as np
from scipy.io import savemat

UNIX_S = 1_700_000_000


def write_brainvision(path, samples, labels, rate_hz, *, units=None, markers=()):
    """`markers` are the text after `Mk1=`."""
    np.asarray(samples).T.astype("<f4").tofile(path.with_suffix(".eeg"))
    units = units or ["µV"] * len(labels)
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={path.stem}.eeg",
        f"MarkerFile={path.stem}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(labels)}",
        f"SamplingInterval={1e6 / rate_hz}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{at + 1}={label},,1,{unit}" for at, (label, unit) in enumerate(zip(labels, units, strict=True))),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    lines += [f"Mk{at + 1}={marker}" for at, marker in enumerate(markers)]
    path.with_suffix(".vmrk").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def raw_of(samples, labels, rate_hz, *, types="eeg", **options):
    import mne

    info = mne.create_info(list(labels), rate_hz, types)
    raw = mne.io.RawArray(np.asarray(samples, float) * 1e-6, info, verbose="error", **options)
    return raw.set_meas_date(datetime(2024, 3, 5, 23, 0, tzinfo=UTC))


def write_fif(path, samples, labels, rate_hz):
    raw_of(samples, labels, rate_hz).save(path, overwrite=True, verbose="error")
    return path


def write_eeglab(path, samples, labels, rate_hz, *, events=(), beside=True, **overrides):
    """`events` are (type, latency from 1, duration), in samples."""
    samples = np.asarray(samples, "<f4")
    if beside:
        samples.T.tofile(path.with_suffix(".fdt"))
    fields = {
        "data": f"{path.stem}.fdt" if beside else samples,
        "nbchan": float(len(labels)),
        "pnts": float(samples.shape[1]),
        "trials": 1.0,
        "srate": float(rate_hz),
        "chanlocs": np.array([(label,) for label in labels], [("labels", object)]),
        "event": np.array(list(events), [("type", object), ("latency", object), ("duration", object)]),
    }
    savemat(path, fields | overrides, appendmat=False, do_compression=not beside)
    return path


def xdf_stream(name, values, stamps, rate_hz, labels=(), *, unit="microvolts", kind="EEG", offset_s=0.0):
    """`values` are (channels, samples), or a list of texts. `offset_s` brings its stamps to the recorder's clock."""
    is_text = isinstance(values[0], str)
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{1 if is_text else len(values)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    if is_text:
        rows = [_counted(len(text.encode())) + text.encode() for text in values]
    else:
        rows = [row.tobytes() for row in np.asarray(values, "<f4").T]
    rows = [b"\x08" + struct.pack("<d", stamp) + row for stamp, row in zip(stamps, rows, strict=True)]
    pieces = (rows[first : first + 100] for first in range(0, len(rows), 100))
    offsets = [(4, struct.pack("<dd", stamps[0], offset_s))]
    return [(2, header.encode()), *offsets, *((3, _counted(len(piece)) + b"".join(piece)) for piece in pieces)]


def write_xdf_streams(path, *streams):
    chunks = [(1, b"<info><version>1.0</version><datetime>2024-03-05T23:00:00+0100</datetime></info>")]
    chunks += [(tag, struct.pack("<I", at + 1) + data) for at, stream in enumerate(streams) for tag, data in stream]
    path.write_bytes(
        b"XDF:" + b"".join(_counted(len(data) + 2) + struct.pack("<H", tag) + data for tag, data in chunks)
    )
    return path


def write_xdf(path, samples, labels, rate_hz):
    count = len(samples[0])
    stamps = 5000 + np.arange(count) / rate_hz + np.random.default_rng(0).exponential(0.003, count)
    return write_xdf_streams(path, xdf_stream("Amp", samples, stamps, rate_hz, labels))


def write_muselsl(path, samples, labels=("TP9", "AF7", "AF8", "TP10"), rate_hz=256, *, stamps=None):
    stamps = np.arange(len(samples[0])) / rate_hz if stamps is None else stamps
    rows = np.column_stack([UNIX_S + stamps, np.transpose(samples)])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(["timestamps", *labels]), comments="")
    return path


def write_openbci(path, samples, labels=(), rate_hz=250, *, stamps=None, version=5):
    stamps = UNIX_S + (np.arange(len(samples[0])) / rate_hz if stamps is None else stamps)
    lines = ["%OpenBCI Raw EXG Data", f"%Number of channels = {len(samples)}", f"%Sample Rate = {rate_hz} Hz"]
    if version == 5:
        names = ", ".join(f"EXG Channel {at}" for at in range(len(samples)))
        lines.append(f"Sample Index, {names}, Accel Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)")
    for at, (stamp, row) in enumerate(zip(stamps, np.transpose(samples), strict=True)):
        ends = {
            3: "0.0, 0.0, 0.0, 22:13:20.000",
            4: f"0.0, 0.0, 0.0, 22:13:20.000, {stamp * 1000:.0f}",
            5: f"0.0, {stamp:.6f}, {7.0 * (at == 250)}, 2023-11-14 22:13:20.000",
        }
        lines.append(f"{at % 256}, {', '.join(f'{value:.3f}' for value in row)}, {ends[version]}")
    path.write_text("\n".join(lines) + "\n", newline="\r\n")
    return path


def _counted(number):
    return b"\x04" + struct.pack("<I", number)
