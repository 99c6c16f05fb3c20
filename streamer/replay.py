"""One recording, played as a bed."""

import logging
from dataclasses import dataclass, field, replace

from ..core.channels import stream_rates_hz
from ..core.chunks import Chunk, sample_at
from ..core.errors import InputError
from ..core.limits import MAX_SPEED
from ..core.records import Reference
from ..core.stages import EPOCH_S
from ..formats.hypnograms.given import Given, given_with
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.hypnograms.reading import find_hypnogram
from ..formats.recording import Recording, markers_of
from ..transport.replay_protocol import MARKER_INTERVAL_S, ReplayDescription, ReplayMarker
from .outlets import Outlets
from .pacing import Pacer

log = logging.getLogger(__name__)

_READ_AHEAD_S = 10.0
_UNREADABLE_S = 30.0
_BUFFERED_WALL_S = 10.0  # a consumer may stall this long at the highest speed, and lose nothing
_OTHER_CONSUMER_WAIT_S = 2.0


@dataclass(frozen=True)
class ReplaySettings:
    speed: float = 1.0
    start_s: float = 0.0
    wait_for_consumer: bool = True
    hypnograms: HypnogramOptions = field(default_factory=HypnogramOptions)


def checked_start_s(recording: Recording, start_s: float) -> float:
    """The offset, rounded down to the epoch grid."""
    recording.require_samples()
    if not 0 <= start_s < recording.duration_s:
        raise InputError(f"--start {start_s:g} is outside {recording.path}; give 0 to {recording.duration_s:g} seconds")
    return start_s // EPOCH_S * EPOCH_S


class Replay:
    def __init__(
        self, recording: Recording, *, bed: str, replay_id: str, settings: ReplaySettings, buffer_s: float, now: float
    ) -> None:
        """`now` is LSL's clock, here and below."""
        start_s = checked_start_s(recording, settings.start_s)
        self.bed = bed
        self._recording = recording
        self._settings = settings
        self._pacer = Pacer(start_s=start_s, end_s=recording.duration_s, speed=settings.speed)
        self._rates_hz = stream_rates_hz(recording.channels)
        buffer_s = min(max(buffer_s, 3 * _BUFFERED_WALL_S * settings.speed), recording.duration_s + 60)
        holds_all = buffer_s > recording.duration_s
        self._max_speed = MAX_SPEED if holds_all else min(MAX_SPEED, buffer_s // _BUFFERED_WALL_S)
        given = self._find_given()
        hypnogram = given.hypnogram
        description = ReplayDescription(
            origin=now - start_s,
            end_s=recording.duration_s,
            max_speed=self._max_speed,
            buffer_s=int(buffer_s),
            started_at=recording.started_at,
            date_is_known=recording.date_is_known,
            simulated=recording.simulated,
            channels=recording.channels,
            notes=[*recording.notes, *given.notes],
            reference=hypnogram and Reference(epoch_s=hypnogram.epoch_s, stages=list(hypnogram.stages)),
            lights=given.lights.markers(),
            markers=[marker for marker in markers_of(recording) if marker.time_s >= start_s],
        )
        self._outlets = Outlets(bed, replay_id, description, speed=settings.speed)
        self._started = False
        self._consumer_since = None
        self._read: list[Chunk] = []
        self._read_to_s = start_s
        self._read_at = now
        self._marked_at = -MARKER_INTERVAL_S

    @property
    def has_ended(self) -> bool:
        return self._pacer.position_s >= self._pacer.end_s

    @property
    def is_followed(self) -> bool:
        """Whether a processor still reads the marker stream, which it closes once it has everything."""
        return self._outlets.markers.has_consumers

    def idle_s(self, now: float) -> float:
        return self._pacer.idle_s(now)

    def set_quick(self, is_quick: bool) -> None:
        """A replay that is not quick sends its samples, and its marker, for each whole second of the recording."""
        self._pacer.is_quick = is_quick

    def tick(self, now: float) -> None:
        if not self._started and self._may_start(now):
            self._started = True
            self._pacer.play(now)
            log.info("%s: replay started at %g s", self.bed, self._pacer.position_s)
        from_s = self._pacer.position_s
        advanced = self._pacer.advance(now)
        if advanced:
            try:
                self._push(from_s, self._pacer.position_s)
                self._read_at = now
            except (InputError, OSError):
                self._pacer.position_s = from_s  # a network share may come back
                if now - self._read_at > _UNREADABLE_S:
                    log.error("%s: the file can no longer be read, so its replay ends here", self.bed)
                    self._pacer.end_s = from_s
        elif not self._pacer.is_playing:
            self._read_at = now
        if advanced and self.has_ended:
            self._mark(now)
        self.announce(now)

    def announce(self, now: float) -> None:
        """Sends the marker, if it is due. A processor gives up on a replay that sends none."""
        if now - self._marked_at >= MARKER_INTERVAL_S:
            self._mark(now)

    def control(self, now: float, *, paused: bool | None, speed: float | None) -> None:
        pacer = self._pacer
        playing = pacer.is_playing if paused is None else not paused
        pacer.play(now, speed=speed and min(speed, self._max_speed))
        if not (playing and self._started):
            pacer.pause()
        self._mark(now)

    def _may_start(self, now: float) -> bool:
        """LSL does not resend, so a processor must have opened every stream first. Others may open only one."""
        listening = [outlet.has_consumers for outlet in self._outlets.signals]
        if all(listening) or not self._settings.wait_for_consumer:
            return True
        self._consumer_since = (self._consumer_since or now) if any(listening) and not self.is_followed else None
        return self._consumer_since is not None and now - self._consumer_since >= _OTHER_CONSUMER_WAIT_S

    def _push(self, from_s: float, to_s: float) -> None:
        if to_s > self._read_to_s:
            self._read = self._recording.read(from_s, to_s + _READ_AHEAD_S)
            self._read_to_s = to_s + _READ_AHEAD_S
        for chunk, rate_hz in zip(self._read, self._rates_hz, strict=True):
            first = sample_at(from_s, rate_hz)
            end = sample_at(to_s, rate_hz)
            if end > first:
                samples = chunk.samples[:, first - chunk.first_sample : end - chunk.first_sample]
                self._outlets.push(Chunk(chunk.stream, first, samples))

    def _mark(self, now: float) -> None:
        pacer = self._pacer
        self._marked_at = now
        state = (
            "ended" if self.has_ended else "playing" if pacer.is_playing else "paused" if self._started else "waiting"
        )
        self._outlets.mark(ReplayMarker(state=state, position_s=pacer.position_s, speed=pacer.speed))

    def _find_given(self) -> Given:
        options = self._settings.hypnograms
        try:
            return given_with(self._recording, find_hypnogram(self._recording.path), options)
        except InputError:
            # The reason names the file, and file names can hold patients' names.
            note = (
                "The recording's hypnogram cannot be read, or does not fit it, and is not used; "
                "`score` with --hypnogram says why."
            )
            given = given_with(self._recording, None, options)
            return replace(given, notes=(note, *given.notes))
