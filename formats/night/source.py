"""The signal of a night that `score` wrote. It stays in the recording that was scored."""

import threading
from functools import lru_cache
from pathlib import Path

from ...core.chunks import Chunk, missing, sample_at
from ...core.errors import InputError
from ..recording import Recording
from .folder import NightFolder, signal_path
from .origin import SourceFile, read_origin, source_files

_READING = threading.Lock()  # an open recording is shared, and its reader may not be safe for threads


class NoSignalError(InputError):
    """Its text names no file, since a file's name may be a patient's."""


class _WithRecording(NightFolder):
    def __init__(self, path: Path, recording: Recording) -> None:
        super().__init__(path)
        self._recording = recording

    def end_sample(self, stream: int) -> int:
        return sample_at(self._recording.duration_s, self._streams[stream][0].rate_hz)

    def samples(self, stream: int, first_sample: int, end_sample: int) -> Chunk:
        channels = self._streams[stream]
        rate_hz = channels[0].rate_hz
        with _READING:
            chunk = self._recording._read_stream(stream, first_sample / rate_hz, end_sample / rate_hz)
        samples = missing(len(channels), end_sample - first_sample)
        found = chunk.samples[:, : samples.shape[1]]
        samples[:, : found.shape[1]] = found
        return Chunk(stream, first_sample, samples)


def with_signal(folder: NightFolder) -> NightFolder:
    """The same night, with its own signal or else with that of its recording. Raises NoSignalError."""
    if signal_path(folder.path, 0).exists():
        return folder
    origin = read_origin(folder.path)
    if origin is None or not folder.header.channels:
        raise NoSignalError("The night's folder holds no signal.")
    paths = [Path(file.path) for file in origin.files]
    try:
        if source_files(paths) != origin.files:
            raise NoSignalError("The recording has changed since it was scored, so its signals are not shown.")
        with _READING:
            recording = _opened(origin.files)
    except FileNotFoundError:
        raise NoSignalError("The recording is no longer where it was scored. Put it back to see its signals.") from None
    except NoSignalError:
        raise
    except (InputError, OSError):
        raise NoSignalError("The recording cannot be read. Check its permissions.") from None
    found, scored = ([(each.label, each.rate_hz) for each in side.channels] for side in (recording, folder.header))
    if found != scored:
        raise NoSignalError("The recording no longer gives the channels that were scored. Score it again.")
    return _WithRecording(folder.path, recording)


@lru_cache(maxsize=2)
def _opened(files: tuple[SourceFile, ...]) -> Recording:
    first, *others = (Path(file.path) for file in files)
    return Recording([first, *others] if others else first)
