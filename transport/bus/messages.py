"""What travels on the bus besides the night's records."""

import struct
from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, TypeAdapter

from ...core.chunks import Chunk
from ...core.limits import MAX_BED_NAME_LENGTH, MAX_SPEED
from ...core.records import Edit, Frozen

HEARTBEAT_S = 1.0
SILENT_AFTER_S = 5.0  # with no status for this long, the bed's processor is taken to be silent


class ReplayStatus(Frozen):
    speed: float
    max_speed: float


class CueStatus(Frozen):
    reason: str  # why no cue may come now; empty when cueing is armed
    text: str


class Status(Frozen):
    """A bed's heartbeat. Nothing is expected after `ended`."""

    kind: Literal["status"] = "status"
    bed: str
    state: Literal["waiting", "live", "paused", "lost", "fault", "ended"]
    detail: str = ""  # why the bed is waiting or at fault
    feed: str = ""  # empty until there is a night
    night: str = ""  # the night's folder, relative to the folder of nights
    time_s: float = 0.0  # of the newest sample
    lag_s: float = 0.0  # wall-clock seconds by which the results trail the signal
    lost_samples: int = 0
    measured_rates_hz: list[float] = []  # by stream, for devices
    inference_ms: float = 0.0
    replay: ReplayStatus | None = None
    cueing: CueStatus | None = None


class EditCommand(Frozen):
    """Asks the processor to add an edit to a night's log, live or finished. The logged record is the answer."""

    kind: Literal["edit"] = "edit"
    night: str = Field(max_length=400)
    edit: Annotated[Edit, Field(discriminator="kind")]


class ReplayCommand(Frozen):
    """Asks the streamer to pause, resume or change speed; None leaves a setting as it is."""

    kind: Literal["replay"] = "replay"
    bed: str = Field(max_length=MAX_BED_NAME_LENGTH)
    paused: bool | None = None
    speed: float | None = Field(None, ge=1, le=MAX_SPEED)


Command = EditCommand | ReplayCommand
_COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="kind")])


def parse_command(text: str | bytes) -> Command:
    """Raises a ValueError for anything that is no command."""
    return _COMMAND.validate_json(text)


# Little-endian: stream (uint16), channels (uint16), samples (uint32), first sample (float64).
# JavaScript reads a float64 as a plain number, and an int64 not.
_CHUNK_HEADER = struct.Struct("<HHId")


def pack_chunks(chunks: Iterable[Chunk]) -> bytes:
    """Each chunk as a 16-byte header and then its float32 samples, channel after channel."""
    return b"".join(
        _CHUNK_HEADER.pack(chunk.stream, *chunk.samples.shape, chunk.first_sample)
        + chunk.samples.astype("<f4", copy=False).tobytes()
        for chunk in chunks
    )


def unpack_chunks(data: bytes) -> list[Chunk]:
    """Raises a ValueError for anything that `pack_chunks` cannot have made."""
    chunks = []
    at = 0
    while at < len(data):
        if len(data) - at < _CHUNK_HEADER.size:
            raise ValueError("a chunk's header is cut short")
        stream, n_channels, n_samples, first_sample = _CHUNK_HEADER.unpack_from(data, at)
        if not (first_sample >= 0 and first_sample.is_integer()):
            raise ValueError(f"{first_sample} is no sample number")
        samples = np.frombuffer(data, "<f4", n_channels * n_samples, at + _CHUNK_HEADER.size)
        chunks.append(Chunk(stream, int(first_sample), samples.reshape(n_channels, n_samples)))
        at += _CHUNK_HEADER.size + samples.nbytes
    return chunks
