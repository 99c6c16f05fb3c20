"""What a live bed needs from its streams, whether they are a replay's or a device's."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol

from ...core.channels import Channel
from ...core.chunks import Chunk
from ...core.records import NightStarted, Record
from ...transport.bus.messages import ReplayStatus
from ...transport.lsl import StreamInfo


class NotReadyError(Exception):
    """The streams cannot be opened yet. The message says what is being waited for."""


class SideStreamMissingError(NotReadyError):
    """The bed could begin without the stream that it waits for."""


class Source(Protocol):
    channels: list[Channel]
    identity: str  # the same again if the processor restarts
    start_s: float

    def about(self) -> dict[str, Any]:
        """Fields for the header of a night that begins now."""
        ...

    def first_records(self) -> list[Record]: ...

    def continue_night(self, header: NightStarted, recorded_to_s: float) -> bool:
        """Keeps time by an earlier night of the same identity, if that night can go on."""
        ...

    def pull(self, waited_s: float) -> list[Chunk]:
        """What has arrived, without waiting. `waited_s` is the time since the last call, less any stall of our own."""
        ...

    @property
    def may_have_news(self) -> bool:
        """False when it is known, at little cost, that nothing has arrived."""
        ...

    def wait_s(self, time_s: float) -> float:
        """Wall-clock time before the samples up to this second of the night can all be here. Negative when late."""
        ...

    def take_records(self, *, is_last: bool = False) -> list[Record]:
        """The notices, alarms and markers that have arisen since the last call."""
        ...

    def reopen_lost_streams(self, visible: Sequence[StreamInfo]) -> None:
        """Opens again, in the background, whichever of its own streams have come back."""
        ...

    def close(self) -> None: ...

    @property
    def is_broken(self) -> bool: ...

    @property
    def state(self) -> Literal["playing", "paused", "ended"]: ...

    @property
    def position_s(self) -> float:
        """How far the sender has got."""
        ...

    @property
    def replay(self) -> ReplayStatus | None: ...

    @property
    def measured_rates_hz(self) -> list[float]: ...
