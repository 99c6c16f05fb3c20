"""A live bed's cues: sent if they can still sound on time, and otherwise dropped."""

import logging
from collections.abc import Callable, Sequence

from ...core.chunks import Chunk
from ...core.cues import CUE_REASONS
from ...core.records import Cue, CueHold, Notice, Record, Result
from ...transport.bus.messages import CueStatus
from ...transport.event_stream import EventOutlets
from ..cueing.cueing import Cueing
from .sample_clock import SampleClock

log = logging.getLogger(__name__)

MAX_LAG_S = 1.0  # an arousal must stop the cues within 2 s, and takes up to one to show
_DELIVERY_S = 0.002  # from our outlet to a client


class LiveCues:
    """`now` reads LSL's clock."""

    def __init__(self, cueing: Cueing, clock: SampleClock, outlets: EventOutlets, now: Callable[[], float]) -> None:
        self._cueing = cueing
        self._clock = clock
        self._outlets = outlets
        self._now = now
        self._has_failed = False
        self._has_told_of_late_stage = False

    def process(self, chunks: Sequence[Chunk], results: Sequence[Result] = ()) -> list[Record]:
        """Sends the cues that these allow. Returns what is to be logged."""
        if self._has_failed:
            return []
        cueing = self._cueing
        is_lagging = self._is_lagging()
        records: list[Record] = self._tell_of_late_stage() if is_lagging and results else []
        try:
            decided = cueing.process(chunks, results)
        except Exception:
            log.exception("cueing has failed; the night goes on without cues")
            return self.fail()
        records += [self._send(each, is_lagging) if isinstance(each, Cue) else each for each in decided]
        if is_lagging:
            cueing.hold("lag")
        return records

    def fail(self) -> list[Record]:
        """No further cue comes."""
        had_failed = self._has_failed
        self._has_failed = True
        return [] if had_failed else [CueHold(time_s=self._cueing.time_s, reason="fault")]

    def status(self) -> CueStatus:
        reason = self._cueing.reason
        if self._has_failed:
            reason = "fault"
        elif reason not in ("stopped", "maximum") and self._is_lagging():
            reason = "lag"
        return CueStatus(reason=reason, text=CUE_REASONS.get(reason, "Armed"))

    def _is_lagging(self) -> bool:
        now = self._now()
        origin = self._clock.origin(now)
        return origin is not None and now - origin - self._cueing.time_s > MAX_LAG_S

    def _send(self, cue: Cue, is_lagging: bool) -> Cue:
        now = self._now()
        origin = self._clock.origin(now)
        sound_at = now if origin is None else origin + cue.time_s
        if origin is not None:
            is_late = is_lagging or sound_at - self._cueing.protocol.sound_delay_s < now + _DELIVERY_S
            cue = cue.model_copy(update={"outcome": "late" if is_late else "on_time"})
        self._outlets.push_cue(cue, sound_at)
        return cue

    def _tell_of_late_stage(self) -> list[Record]:
        cueing = self._cueing
        if self._has_told_of_late_stage or cueing.waiting_s < MAX_LAG_S / 2:
            return []
        self._has_told_of_late_stage = True
        text = (
            f"Cues waited {cueing.waiting_s:.1f} s for the stage. If that recurs, as with a slow model or a side "
            "stream, raise stage_delay_s under [cue] by more than that."
        )
        return [Notice(time_s=cueing.time_s, text=text)]
