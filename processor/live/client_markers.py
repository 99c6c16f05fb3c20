"""The markers that users' programs send to a bed, each on a stream of its own."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

from ...transport.event_stream import CLIENT_MARKERS
from ...transport.lsl import StreamInfo
from .background import in_background
from .inlet import OPEN_TIMEOUT_S, Inlet

_MAX_CLIENTS = 8


class ClientMarkers:
    def __init__(self, bed: str) -> None:
        self._name = f"{bed}/{CLIENT_MARKERS}"
        self._clients: dict[str, Future[tuple[Inlet, float]]] = {}  # by the stream's uid

    @property
    def has_clients(self) -> bool:
        return bool(self._clients)

    def see(self, visible: Sequence[StreamInfo]) -> None:
        for info in visible:
            if info.name == self._name and info.uid not in self._clients and len(self._clients) < _MAX_CLIENTS:
                self._clients[info.uid] = in_background(partial(_open, info))

    def pull(self) -> list[tuple[float, str]]:
        """Times on our LSL clock, and texts."""
        markers = []
        for uid, opening in list(self._clients.items()):
            if not opening.done():
                continue
            if opening.exception():
                del self._clients[uid]
                continue
            inlet, offset_s = opening.result()
            if samples := inlet.pull_stamped_texts():
                offset_s = inlet.clock_offset_s() or offset_s
                markers += [(stamp + offset_s, texts[0]) for texts, stamp in samples]
            if inlet.is_lost:
                inlet.close()
                del self._clients[uid]
        return markers

    def close(self) -> None:
        self._clients = {}  # an inlet that nothing refers to closes itself


def _open(info: StreamInfo) -> tuple[Inlet, float]:
    inlet = Inlet(info, buffer_s=10)
    return inlet, inlet.clock_offset_s(OPEN_TIMEOUT_S) or 0.0
