"""Writing a night's folder, in a form that survives a kill at any moment."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO
from uuid import uuid4

from ...core.channels import by_stream
from ...core.chunks import Chunk, Samples, missing, sample_at
from ...core.errors import InputError
from ...core.records import NightStarted, Record
from ...core.state import State, state_to_bytes
from ...core.summary import Summary
from .files import can_be_taken_over, close_log, new_folder, open_log, replace_file
from .folder import CHECKPOINT, LOG, SUMMARY, NightFolder, signal_path
from .tables import new_rows, whole_tables

_OWNER = ".owner"
_FILL_SAMPLES = 2**16


class SupersededError(Exception):
    """Another writer has taken the folder over."""


class NightWriter:
    """The one writer of a folder: making another makes this one raise SupersededError.

    After an OSError, such as a full disk, the writer stays usable. Records wait in memory for the next write that
    succeeds; signal that could not be written becomes a gap.
    """

    def __init__(self, path: Path, *, keeps_tables: bool = True) -> None:
        """Takes over a folder that has a log. Without `keeps_tables`, they change only with `rewrite_tables`."""
        self.path = path
        self._keeps_tables = keeps_tables
        self.folder = NightFolder(path)
        self.header = self.folder.header
        if not can_be_taken_over(path):
            raise InputError(f"{path} is still being recorded; stop the program that records it first")
        self._token = uuid4().hex.encode()
        self._owner_path = str(path / _OWNER)
        self._signal_files = [
            _SignalFile(signal_path(path, stream), len(channels), sample_at(self.header.start_s, channels[0].rate_hz))
            for stream, channels in enumerate(by_stream(self.header.channels))
        ]
        (path / _OWNER).touch()
        with (path / _OWNER).open("r+b") as owner:
            owner.write(self._token)  # in place, which even a full disk allows
        lines = self.folder.lines()
        text = "".join(f"{line}\n" for line in lines).encode()
        try:
            # A new file drops a torn last line, and leaves a stalled former writer holding the old one.
            replace_file(path / LOG, text)
        except OSError:
            os.truncate(path / LOG, len(text))
        self._log = open_log(path)
        self._log_bytes = len(text)
        self._n_written = len(lines)
        self._unwritten: list[str] = []
        self._recent: list[str] = []
        self._tables_are_current = False
        try:
            if keeps_tables:
                self._write_tables(self.folder.records())  # every line is read, so a damaged one is found now
        except OSError:
            pass  # the next append tries again
        except InputError:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, header: NightStarted) -> "NightWriter":
        folder = new_folder(path)
        replace_file(folder / LOG, f"{header.model_dump_json()}\n".encode())
        return cls(folder)

    @property
    def n_records(self) -> int:
        return self._n_written + len(self._unwritten)

    def lines_from(self, first: int) -> list[str]:
        """The log without its first lines; from memory if that is where the last call ended."""
        recent = self._recent
        self._recent = []
        if first == self.n_records - len(recent):
            return recent
        return (self.folder.lines()[: self._n_written] + self._unwritten)[first:]

    def append(self, records: Sequence[Record]) -> None:
        lines = [record.model_dump_json() for record in records]
        self._unwritten += lines
        self._recent = [*self._recent[-1000:], *lines]
        if not self._unwritten:
            return
        self.check_owner()
        tables_are_current = self._tables_are_current
        self._tables_are_current = False
        data = "".join(f"{line}\n" for line in self._unwritten).encode()
        self._log.seek(self._log_bytes)
        _write_all(self._log, data)
        self._log_bytes += len(data)
        self._n_written = self.n_records
        self._unwritten = []
        if not self._keeps_tables:
            return
        # On Windows, a spreadsheet program locks a table that it shows. The first append after that catches up.
        with contextlib.suppress(PermissionError):
            self._update_tables(records, are_current=tables_are_current)

    def _update_tables(self, records: Sequence[Record], *, are_current: bool) -> None:
        rows = new_rows(self.header, records)
        # A table that begins in mid-night needs its headings.
        if not are_current or not all((self.path / name).exists() for name in rows):
            self.rewrite_tables()
            return
        for name, text in rows.items():
            with (self.path / name).open("ab") as table:
                table.write(text.encode())
        self._tables_are_current = True

    def rewrite_tables(self) -> None:
        self._write_tables(self.folder.records(without=("window", "estimate")))

    def _write_tables(self, records: Iterable[Record]) -> None:
        self.check_owner()
        for name, text in whole_tables(self.header, records).items():
            replace_file(self.path / name, text.encode())
        self._tables_are_current = True

    def record_signal(self, chunks: Sequence[Chunk]) -> None:
        if chunks:
            self.check_owner()
        for chunk in chunks:
            self._signal_files[chunk.stream].write(chunk)

    def write_summary(self, summary: Summary) -> None:
        self.check_owner()
        replace_file(self.path / SUMMARY, summary.model_dump_json(indent=1, exclude={"kind"}).encode())

    def write_checkpoint(self, state: State) -> None:
        self.append([])  # a checkpoint must never be ahead of the log
        self.check_owner()
        replace_file(self.path / CHECKPOINT, state_to_bytes(state))

    def rescue(self) -> Path:
        """Writes the whole log, with the records that found no room, to a file among the temporary ones."""
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="somnoscope-", suffix=f"-{LOG}", delete=False
        ) as file:
            file.writelines(f"{line}\n" for line in self.lines_from(0))
        return Path(file.name)

    def sync_log(self) -> None:
        os.fsync(self._log.fileno())

    def files_to_sync(self) -> list[Path]:
        """What must reach the disk for the night to survive a power cut."""
        return [self.path / LOG, *self.path.glob("signal/*.f32")]

    def check_owner(self) -> None:
        # Opened anew each time: on a network share, only opening a file is sure to show another machine's write.
        descriptor = os.open(self._owner_path, os.O_RDONLY)
        try:
            token = os.read(descriptor, 2 * len(self._token))
        finally:
            os.close(descriptor)
        if token != self._token:
            raise SupersededError(self.path.name)

    def close(self) -> None:
        for file in self._signal_files:
            file.close()
        close_log(self._log)


class _SignalFile:
    """One stream's file, which stays open. Each row is written at its own place, and only once."""

    def __init__(self, path: Path, n_channels: int, first_sample: int) -> None:
        self._path = path
        self._n_channels = n_channels
        self._first_sample = first_sample
        self._file: IO[bytes] | None = None
        self._end_sample = first_sample

    def write(self, chunk: Chunk) -> None:
        try:
            file = self._file or self._open()
            while (n_skipped := chunk.first_sample - self._end_sample) > 0:
                self._append(file, missing(self._n_channels, min(_FILL_SAMPLES, n_skipped)))
            self._append(file, chunk.samples[:, self._end_sample - chunk.first_sample :])
        except OSError:
            self.close()  # opening it again finds out how much was written
            raise

    def close(self) -> None:
        if file := self._file:
            self._file = None
            file.close()

    def _open(self) -> IO[bytes]:
        self._path.parent.mkdir(exist_ok=True)
        self._path.touch()
        file = self._path.open("r+b", buffering=0)
        self._file = file
        row_bytes = 4 * self._n_channels
        n_rows, torn = divmod(file.seek(0, os.SEEK_END), row_bytes)
        if torn:
            file.truncate(file.seek(n_rows * row_bytes))
        self._end_sample = self._first_sample + n_rows
        return file

    def _append(self, file: IO[bytes], samples: Samples) -> None:
        _write_all(file, samples.T.astype("<f4", copy=False).tobytes())
        self._end_sample += samples.shape[1]


def _write_all(file: IO[bytes], data: bytes) -> None:
    written = 0
    while written < len(data):
        written += file.write(data[written:])
