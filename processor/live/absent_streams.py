"""The side streams that a night began without. Markers can join later; a signal needs a new night."""

import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial

from ...transport.lsl import StreamInfo
from .background import in_background
from .device_connection import DeviceConnection
from .device_descriptions import holds_markers, is_eeg
from .device_names import names_in, names_of, streams_called
from .source import NotReadyError

_YOUNG_NIGHT_S = 600.0  # until then the sleeper is still being wired up, and beginning again costs little


class AbsentStreams:
    """`infos` were found for `wanted`. `failures` says, by their uid, why some of them could not be opened."""

    def __init__(
        self,
        wanted: str,
        infos: Sequence[StreamInfo],
        failures: dict[str, str],
        connect: Callable[[StreamInfo], DeviceConnection],
    ) -> None:
        self._connect = connect
        self._tried = {info.uid for info in infos}
        self._has_eeg = any(is_eeg(info) and info.uid not in failures for info in infos)
        self._joining: list[tuple[str, str, Future[DeviceConnection]]] = []
        self._texts = [f"The night begins without a stream: {reason}." for reason in failures.values()]
        self.faults: dict[str, str] = {}  # by the name that the user gave
        self.needs_new_night = False
        for name in names_in(wanted, infos):
            uids = {info.uid for info in infos if name in names_of(info)}
            if uids <= failures.keys():
                self.faults[name] = f"The stream {name!r} is missing: the night goes on without it"
            if not uids:  # what else is visible stays out of the night: the names may be those of other sleepers
                self._texts.append(f"The night begins without {name!r}. Compare that name with `stream --list`.")
        self._sought = set(self.faults)

    @property
    def is_seeking(self) -> bool:
        return bool(self._sought)

    def see(self, visible: Sequence[StreamInfo], time_s: float) -> None:
        for name in sorted(self._sought):
            with contextlib.suppress(NotReadyError):
                untried = [info for info in streams_called(name, visible) if info.uid not in self._tried]
                self._found(name, untried, time_s)

    def take_joined(self) -> list[DeviceConnection]:
        """The marker streams that have been opened since the last call."""
        joined = []
        for entry in [entry for entry in self._joining if entry[2].done()]:
            self._joining.remove(entry)
            name, uid, opening = entry
            if opening.exception():
                self._tried.discard(uid)
                continue
            joined.append(opening.result())
            self._texts.append(f"The markers of {name!r} are recorded from here.")
            if name in self._sought:
                self._sought.remove(name)
                del self.faults[name]
        return joined

    def take_texts(self) -> list[str]:
        texts = self._texts
        self._texts = []
        return texts

    def _found(self, name: str, infos: Sequence[StreamInfo], time_s: float) -> None:
        self._tried |= {info.uid for info in infos}
        for info in filter(holds_markers, infos):
            self._joining.append((name, info.uid, in_background(partial(self._connect, info))))
        if all(map(holds_markers, infos)):
            return
        self._sought.remove(name)
        if time_s < _YOUNG_NIGHT_S or (not self._has_eeg and any(map(is_eeg, infos))):
            self.needs_new_night = True
            self._texts.append(f"The stream {name!r} has appeared. This night ends, and a new one begins with it.")
        else:
            self.faults[name] = f"The stream {name!r} came too late for this night: restart to begin a new one with it"
