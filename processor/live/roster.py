"""Which beds a processor should have, and how each finds its streams."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ...core.beds import check_bed_name
from ...core.errors import InputError
from ...transport.lsl import StreamInfo
from ...transport.replay_protocol import MARKERS, replay_of
from .device_names import streams_named
from .device_source import DeviceSource
from .replay_source import ReplaySource
from .source import NotReadyError, Source


@dataclass(frozen=True)
class Roster:
    """`streams` maps each bed to the name of its device or replay. When it is empty, every replay becomes a bed.

    `run_id` confines the processor to the replays of one streamer, so that two `monitor`s never take each other's.
    """

    streams: Mapping[str, str] = field(default_factory=dict)
    replays_only: bool = True
    run_id: str = ""

    def beds(self, visible: Sequence[StreamInfo]) -> list[str]:
        return list(self.streams) or sorted({bed for bed, _ in self._replays(visible) if _is_bed_name(bed)})

    def find(self, bed: str, visible: Sequence[StreamInfo], had: set[str], is_urgent: bool) -> Callable[[], Source]:
        """Skips the replays that the bed has `had`. When it `is_urgent`, it does without side streams."""
        wanted = self.streams.get(bed, bed)
        markers_name = f"{wanted}/{MARKERS}"
        named = [info for info in visible if info.name == markers_name]
        replays = [replay_id for _, replay_id in self._replays(named) if replay_id not in had]
        if len(replays) > 1:
            raise NotReadyError(f"{len(replays)} replays are called {wanted!r}; stop one, or give it another --bed")
        if replays:
            return lambda: ReplaySource(replays[0], visible)
        if self.replays_only:
            raise NotReadyError("waiting for the replay")
        infos = streams_named(wanted, visible, first_suffices=is_urgent)
        return lambda: DeviceSource(infos, wanted)

    def _replays(self, visible: Sequence[StreamInfo]) -> list[tuple[str, str]]:
        prefix = self.run_id if self.replays_only else ""
        return [replay for info in visible if (replay := replay_of(info)) and replay[1].startswith(prefix)]


def _is_bed_name(name: str) -> bool:
    try:
        return bool(check_bed_name(name))
    except InputError:
        return False
