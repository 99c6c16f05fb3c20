"""The LSL outlets of one replayed bed."""

import numpy as np

from ..core.channels import Channel, Role, by_stream
from ..core.chunks import Chunk
from ..core.errors import InputError
from ..transport.lsl import Outlet, StreamInfo, lsl, why_hidden
from ..transport.replay_protocol import MARKERS, ReplayDescription, ReplayMarker, source_id

# The channel types of the XDF conventions, where they have one.
_TYPES = {Role.EEG: "EEG", Role.EOG: "EOG", Role.CHIN: "EMG", Role.LEG: "EMG", Role.ECG: "ECG", Role.OTHER: "Misc"}


class Outlets:
    def __init__(self, bed: str, replay_id: str, description: ReplayDescription, *, speed: float) -> None:
        self._origin = description.origin
        self.signals: list[Outlet] = []
        for stream, channels in enumerate(by_stream(description.channels)):
            info = _signal_info(bed, source_id(replay_id, stream), channels)
            _describe(info, bed=bed, speed=f"{speed:g}")
            # With a large chunk size, liblsl sends each push as one piece.
            self.signals.append(lsl().StreamOutlet(info, chunk_size=4096, max_buffered=description.buffer_s))
        info = lsl().StreamInfo(f"{bed}/{MARKERS}", "Markers", 1, 0.0, "string", source_id(replay_id, MARKERS))
        _describe(info, bed=bed, speed=f"{speed:g}", replay=description.model_dump_json())
        self.markers: Outlet = lsl().StreamOutlet(info, max_buffered=10)
        if reason := next(filter(None, map(why_hidden, (*self.signals, self.markers))), None):
            raise InputError(reason)

    def push(self, chunk: Chunk) -> None:
        outlet = self.signals[chunk.stream]
        stamps = self._origin + np.arange(chunk.first_sample, chunk.end_sample) / outlet.sfreq
        if len(stamps) == 1:
            outlet.push_sample(chunk.samples[:, 0], stamps[0])
        elif len(stamps):
            outlet.push_chunk(chunk.samples.T.copy(), stamps)

    def mark(self, marker: ReplayMarker) -> None:
        self.markers.push_sample([marker.model_dump_json()])


def _signal_info(bed: str, source: str, channels: list[Channel]) -> StreamInfo:
    types = [_TYPES.get(channel.role, channel.role.value) for channel in channels]
    rate_hz = channels[0].rate_hz
    kind = "EEG" if "EEG" in types else "Misc"
    info = lsl().StreamInfo(f"{bed}/{rate_hz:g}Hz", kind, len(channels), rate_hz, "float32", source)
    info.set_channel_names([channel.label for channel in channels])
    info.set_channel_types(types)
    info.set_channel_units([channel.unit for channel in channels])
    return info


def _describe(info: StreamInfo, **values: str) -> None:
    node = info.desc.append_child("somnoscope")
    for name, value in values.items():
        node.append_child_value(name, value)
