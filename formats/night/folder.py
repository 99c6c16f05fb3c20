"""Reading a night's folder, finished, still being written, or left by a crash."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.channels import Channel, by_stream
from ...core.chunks import Chunk, missing, sample_at
from ...core.errors import InputError
from ...core.records import FORMAT_VERSION, NightStarted, Record, parse_record
from ...core.summary import Summary

LOG = "log.jsonl"
SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.safetensors"
RECORDING = "recording.edf"
REPORT = "report.html"


def signal_path(night: Path, stream: int) -> Path:
    """Little-endian float32, one row of channels for each sample from the night's start; NaN in gaps."""
    return night / "signal" / f"{stream}.f32"


def find_nights(root: Path) -> list[Path]:
    """The nights in a folder, as `score` or `monitor` lay them out."""
    return sorted(log.parent for pattern in (f"*/{LOG}", f"*/*/{LOG}") for log in root.glob(pattern))


class NightFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not (path / LOG).is_file():
            raise InputError(f"{path} is not a night's folder: it has no {LOG}; give a folder that holds one")

    @cached_property
    def header(self) -> NightStarted:
        with (self.path / LOG).open("rb") as log:
            line = log.readline()
        try:
            version = json.loads(line)["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(f"{self.path} has format version {version}; upgrade Somnoscope to open it")
            return NightStarted.model_validate_json(line)
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path / LOG} does not begin with a night's header; restore it from a copy"
            ) from None

    def lines(self) -> list[str]:
        """The log's whole lines. A last line that a crash cut short is left out."""
        data = (self.path / LOG).read_bytes()
        return data[: data.rfind(b"\n") + 1].decode(errors="replace").split("\n")[:-1]

    def records(self, *, without: Sequence[str] = ()) -> Iterator[Record]:
        """`without` names kinds that the caller has no use for. To save time, most of those are not parsed."""
        skipped = tuple(f'{{"kind":"{kind}",'.encode() for kind in without)
        yield self.header
        with (self.path / LOG).open("rb") as log:
            log.readline()
            for number, line in enumerate(log, start=2):
                if not line.endswith(b"\n"):
                    return
                if line.startswith(skipped):
                    continue
                try:
                    yield parse_record(line)
                except ValueError:
                    raise InputError(f"line {number} of {self.path / LOG} is damaged; mend or remove it") from None

    def has_ended(self) -> bool:
        return b'\n{"kind":"end",' in (self.path / LOG).read_bytes()

    def summary(self) -> Summary | None:
        """None until the first one has been written."""
        try:
            return Summary.model_validate_json((self.path / SUMMARY).read_bytes())
        except FileNotFoundError:
            return None

    def end_sample(self, stream: int) -> int:
        """The number of the first sample that has not been recorded."""
        channels = self._streams[stream]
        path = signal_path(self.path, stream)
        rows = path.stat().st_size // (4 * len(channels)) if path.exists() else 0
        return sample_at(self.header.start_s, channels[0].rate_hz) + rows

    def signal_end_s(self) -> float:
        """Equal to the night's start when no signal was recorded, as in a folder that `score` wrote."""
        ends = (self.end_sample(stream) / channels[0].rate_hz for stream, channels in enumerate(self._streams))
        return max(ends, default=self.header.start_s)

    def samples(self, stream: int, first_sample: int, end_sample: int) -> Chunk:
        """Exactly these samples, as they were received; NaN where none were recorded."""
        channels = self._streams[stream]
        origin = sample_at(self.header.start_s, channels[0].rate_hz)
        width = len(channels)
        samples = missing(width, end_sample - first_sample)
        low = max(first_sample, origin)
        high = min(end_sample, self.end_sample(stream))
        if high > low:
            path = signal_path(self.path, stream)
            rows = np.fromfile(path, "<f4", (high - low) * width, offset=(low - origin) * width * 4)
            samples[:, low - first_sample : high - first_sample] = rows.reshape(-1, width).T
        return Chunk(stream, first_sample, samples)

    def signal(self, start_s: float, end_s: float) -> list[Chunk]:
        """One chunk for each stream."""
        return [
            self.samples(stream, sample_at(start_s, channels[0].rate_hz), sample_at(end_s, channels[0].rate_hz))
            for stream, channels in enumerate(self._streams)
        ]

    @property
    def _streams(self) -> list[list[Channel]]:
        return by_stream(self.header.channels)
