"""The processor: one loop that serves every bed that it owns."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Sequence

from ...core.errors import InputError
from ...core.limits import MAX_BEDS
from ...core.records import Result
from ...formats.night.folder import NightFolder, find_nights
from ...formats.night.writer import SupersededError
from ...transport.bus.commands import CommandReader
from ...transport.bus.keys import processor_key
from ...transport.bus.messages import HEARTBEAT_S, SILENT_AFTER_S, EditCommand
from ...transport.bus.publisher import NotOwnerError
from ..inference import Job, run_together
from .bed import Bed
from .broadcast import Broadcast
from .resolver import Resolver
from .resources import Resources
from .roster import Roster

log = logging.getLogger(__name__)

_LONGEST_COUNTED_WAIT_S = 0.5  # a longer turn means that we stalled, not that a stream was silent
_LOOK_INTERVAL_S = 3.0  # for new beds; missing streams are looked for all the time
_HEARTBEATS_A_TURN = 5
_COMMAND_INTERVAL_S = 0.1
_SYNC_INTERVAL_S = 5.0
_CUEING_INTERVAL_S = 0.002  # between the pulls of a bed that is cueing


class Processor:
    def __init__(self, roster: Roster, resources: Resources, *, max_beds: int = MAX_BEDS) -> None:
        self._roster = roster
        self._resources = resources
        self._max_beds = max_beds
        self._beds: dict[str, Bed] = {}
        self._resolver = Resolver()
        self._commands = CommandReader(resources.bus.client)
        self._cueing: list[Bed] = []
        self._cueing_at = 0.0
        self._look_at = self._commands_at = self._sync_at = self._heartbeat_at = 0.0

    def run(self, stop: threading.Event, *, exit_at_end: bool = False) -> None:
        """Until `stop` is set; then every night is ended and completed."""
        log.info("processing")
        before = time.monotonic()
        try:
            while not stop.is_set() and not (exit_at_end and self._all_have_ended()):
                now = time.monotonic()
                is_busy = self._turn(now, min(now - before, _LONGEST_COUNTED_WAIT_S))
                before = now
                if not is_busy:
                    # Asking an inlet costs the same whether or not it has samples, so a large ward asks less often.
                    self._rest(0.015 + 0.00012 * len(self._beds))
            self._cueing = []
            self._each(Bed.close)
        finally:
            self._cueing = []
            self._resources.folder_worker.finish()
            self._each(Bed.leave)
            self._resolver.close()

    def _rest(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (left_s := until - time.monotonic()) > 0:
            time.sleep(min(left_s, _CUEING_INTERVAL_S) if self._cueing else left_s)
            self._serve_cueing_beds()

    def _serve_cueing_beds(self) -> None:
        """A cue cannot wait for a whole turn. The turn's own pull counts the time that has passed."""
        if self._cueing and time.monotonic() >= self._cueing_at:
            for bed in self._cueing:
                self._attempt(lambda bed: bed.pull_signal(0.0), bed)
            self._cueing_at = time.monotonic() + _CUEING_INTERVAL_S

    def _turn(self, now: float, waited_s: float) -> bool:
        """True when some bed has more to score."""
        self._find_streams(now)
        self._each(lambda bed: bed.pull(waited_s))
        self._cueing = [bed for bed in self._beds.values() if bed.is_cueing]
        self._raise_if_no_bed_can_be_scored()
        self._score()
        if now >= self._commands_at:
            self._commands_at = now + _COMMAND_INTERVAL_S
            self._run_commands()
        self._report(now)
        if now >= self._heartbeat_at:
            self._heartbeat_at = now + HEARTBEAT_S
            bus = self._resources.bus
            bus.attempt(lambda: bus.client.set(processor_key(socket.gethostname()), 1, ex=round(SILENT_AFTER_S)))
        if now >= self._sync_at:
            self._sync_at = now + _SYNC_INTERVAL_S
            self._each(lambda bed: bed.runner and bed.runner.night.sync(self._resources.folder_worker))
        return any(bed.runner.night.has_work for bed in self._beds.values() if bed.runner)

    def _report(self, now: float) -> None:
        """New records go first. Heartbeats are spread over the turns, so that no result waits behind a whole ward's."""
        self._each(lambda bed: bed.report(now), [bed for bed in self._beds.values() if bed.has_unsent_records])
        due = sorted((bed for bed in self._beds.values() if bed.report_at <= now), key=lambda bed: bed.report_at)
        n_overdue = sum(bed.report_at < now - HEARTBEAT_S / 2 for bed in due)
        self._each(lambda bed: bed.report(now), due[: max(_HEARTBEATS_A_TURN, n_overdue)])

    def _each(self, action: Callable[[Bed], object], beds: Sequence[Bed] | None = None) -> None:
        for bed in list(self._beds.values()) if beds is None else beds:
            self._attempt(action, bed)
            self._serve_cueing_beds()

    def _attempt(self, action: Callable[[Bed], object], bed: Bed) -> None:
        """An error drops only its own bed, which is then claimed and resumed again if it can be."""
        if self._beds.get(bed.name) is not bed:
            return
        try:
            action(bed)
        except Exception as error:
            if isinstance(error, NotOwnerError | SupersededError):
                log.warning("%s: another processor has taken over", bed.name)
            else:
                log.exception("%s: failed, and will be resumed", bed.name)
            del self._beds[bed.name]
            bed.leave()

    def _find_streams(self, now: float) -> None:
        if self._resolver.has_new_round():
            self._look_at = now + _LOOK_INTERVAL_S
            self._claim_beds(now)
            self._each(lambda bed: bed.see(self._resolver.visible))
        is_urgent = not self._beds or any(bed.seeks_streams for bed in self._beds.values())
        if is_urgent or (now >= self._look_at and self._may_gain_streams()):
            self._resolver.look()

    def _may_gain_streams(self) -> bool:
        return self._may_gain_nights() or any(bed.has_clients for bed in self._beds.values())

    def _may_gain_nights(self) -> bool:
        roster = self._roster
        has_its_run = roster.run_id and roster.replays_only and len(self._beds) >= len(roster.streams)
        n_running = sum(bool(bed.runner) for bed in self._beds.values())
        return not has_its_run and n_running < min(self._max_beds, len(roster.streams) or MAX_BEDS)

    def _claim_beds(self, now: float) -> None:
        resources = self._resources
        wanted = self._roster.beds(self._resolver.visible)
        for name, bed in list(self._beds.items()):
            if name not in wanted and bed.night is None:
                self._beds.pop(name).leave()
        if now - resources.bus.failed_at < resources.lease_s / 2:
            return  # Redis may have come back empty: let the beds' owners claim them again first
        for name in wanted:
            if name not in self._beds and sum(not bed.has_ended for bed in self._beds.values()) < self._max_beds:
                broadcast = Broadcast(name, resources)
                if broadcast.claim():
                    self._beds[name] = Bed(name, self._roster, resources, broadcast)

    def _score(self) -> None:
        jobs = {bed: self._with_breaks(job) for bed in self._beds.values() if bed.runner and (job := bed.runner.work())}
        if jobs:
            started = time.perf_counter()
            outcomes = run_together(jobs)
            took_ms = (time.perf_counter() - started) * 1000 / len(jobs)
            self._each(lambda bed: bed.runner and bed.runner.take(outcomes[bed], took_ms=took_ms), list(jobs))

    def _with_breaks(self, job: Job[list[Result]]) -> Job[list[Result]]:
        """A ward's frames may all end at once, and then take longer than a cue can wait."""
        self._serve_cueing_beds()
        results = yield from job
        self._serve_cueing_beds()
        return results

    def _run_commands(self) -> None:
        for command_id, command in self._resources.bus.attempt(self._commands.read) or []:
            if isinstance(command, EditCommand):
                self._edit(command_id, command)

    def _edit(self, command_id: str, command: EditCommand) -> None:
        resources = self._resources
        night = resources.out / command.night
        for bed in self._beds.values():
            if bed.runner and bed.night == night:
                bed.runner.edit(command.edit)
                return
        try:
            # A night that is still open is for its owner alone; any one processor may serve a finished one.
            is_finished = night in find_nights(resources.out) and NightFolder(night).has_ended()
        except (InputError, OSError):
            return
        if is_finished and resources.bus.attempt(lambda: self._commands.claim(command_id)):
            resources.folder_worker.complete(night, [command.edit])

    def _all_have_ended(self) -> bool:
        beds = self._beds.values()
        over = sum(bed.has_ended or bed.refusal is not None for bed in beds)
        return over >= max(1, len(beds), len(self._roster.streams))

    def _raise_if_no_bed_can_be_scored(self) -> None:
        """When every named bed has streams that cannot be scored, there is nothing to wait for."""
        refused = [bed for bed in self._beds.values() if bed.refusal and not bed.night]
        if refused and len(refused) == len(self._roster.streams):
            raise InputError(f"{refused[0].name}: {refused[0].refusal}")
