"""The processor: one loop that serves every bed that it owns.

A turn pulls the beds that are due, and stages and publishes the frames that are complete. Heartbeats and chores
(analyses, summaries, checkpoints) take the time that is left, a little in each turn, so that no stage waits for them.
"""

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
from ...transport.bus.attention import AttentionReader
from ...transport.bus.commands import CommandReader
from ...transport.bus.keys import processor_key
from ...transport.bus.messages import HEARTBEAT_S, SILENT_AFTER_S, EditCommand
from ...transport.bus.publisher import NotOwnerError, Post, publish_together
from ..inference import Job, run_together
from .bed import Bed
from .broadcast import Broadcast
from .resolver import Resolver
from .resources import Resources
from .roster import Roster

log = logging.getLogger(__name__)

_LONGEST_COUNTED_WAIT_S = 0.5  # a longer turn means that we stalled, not that a stream was silent
_LOOK_INTERVAL_S = 3.0  # for new beds; missing streams are looked for all the time
_ROUTINE_INTERVAL_S = 0.1  # for commands, and for streams that have been found
_SHORTEST_REST_S = 0.01
_BEDS_AT_A_TIME = 16  # they share a forward pass and a round trip to Redis, before the next are staged
_NEW_NIGHTS_A_TURN = 2
_CHORES_A_TURN_S = 0.005
_MAX_HEARTBEAT_DELAY_S = HEARTBEAT_S / 2
_MAX_CHORE_DELAY_S = 1.0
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
        self._attention = AttentionReader(resources.bus.client)
        self._watched: frozenset[str] = frozenset()
        self._chores: dict[Bed, float] = {}  # since when each has had one
        self._counted_s = 0.0  # a clock that leaves out our own stalls
        self._look_at = 0.0
        self._routine_at = 0.0
        self._heartbeat_at = 0.0

    def run(self, stop: threading.Event, *, exit_at_end: bool = False) -> None:
        """Until `stop` is set; then every night is ended and completed."""
        log.info("processing")
        before = time.monotonic()
        try:
            while not stop.is_set() and not (exit_at_end and self._all_have_ended()):
                now = time.monotonic()
                self._counted_s += min(now - before, _LONGEST_COUNTED_WAIT_S)
                before = now
                if not self._turn(now):
                    self._rest()
            self._cueing = []
            self._each(Bed.close)
        finally:
            self._cueing = []
            self._resources.folder_worker.finish()
            self._each(Bed.leave)
            self._resolver.close()

    def _rest(self) -> None:
        due_at = min([self._routine_at, *[bed.pull_at for bed in self._beds.values()]])
        until = max(due_at, time.monotonic() + _SHORTEST_REST_S)
        while (left_s := until - time.monotonic()) > 0:
            time.sleep(min(left_s, _CUEING_INTERVAL_S) if self._cueing else left_s)
            self._serve_cueing_beds()

    def _serve_cueing_beds(self) -> None:
        """A cue cannot wait for a whole turn. The turn's own pull counts the time that has passed."""
        if self._cueing and time.monotonic() >= self._cueing_at:
            for bed in self._cueing:
                self._attempt(lambda bed: bed.pull_signal(0.0), bed)
            self._cueing_at = time.monotonic() + _CUEING_INTERVAL_S

    def _turn(self, now: float) -> bool:
        """True when there may be more to do at once."""
        if now >= self._routine_at:
            self._routine_at = now + _ROUTINE_INTERVAL_S
            self._routine(now)
        due = self._due_beds(now)
        self._each(lambda bed: bed.pull(now, self._counted_s), due)
        ready = [bed for bed in due if bed.has_work]
        for first in range(0, len(ready), _BEDS_AT_A_TIME):
            group = ready[first : first + _BEDS_AT_A_TIME]
            self._score(group)
            self._report(group)
        self._report([bed for bed in due if bed.has_unsent_records])
        has_more_heartbeats = self._send_heartbeats(is_idle=not ready)
        self._do_chores(busy_s=time.monotonic() - now if ready else None)
        return bool(ready or has_more_heartbeats or self._chores)

    def _due_beds(self, now: float) -> list[Bed]:
        """A whole ward's nights must not begin in one turn: no heartbeat would be sent for seconds."""
        due = [bed for bed in self._beds.values() if bed.pull_at <= now]
        later = set([bed for bed in due if bed.has_opened][_NEW_NIGHTS_A_TURN:])
        return [bed for bed in due if bed not in later]

    def _routine(self, now: float) -> None:
        bus = self._resources.bus
        self._find_streams(now)
        self._raise_if_no_bed_can_be_scored()
        self._cueing = [bed for bed in self._beds.values() if bed.is_cueing]
        self._run_commands()
        self._watched = bus.attempt(lambda: self._attention.read(now)) or frozenset()
        if now >= self._heartbeat_at:
            self._heartbeat_at = now + HEARTBEAT_S
            bus.attempt(lambda: bus.client.set(processor_key(socket.gethostname()), 1, ex=round(SILENT_AFTER_S)))

    def _send_heartbeats(self, *, is_idle: bool) -> bool:
        """True when more are due."""
        now = time.monotonic()
        due = sorted([bed for bed in self._beds.values() if bed.report_at <= now], key=lambda bed: bed.report_at)
        n_overdue = sum(bed.report_at < now - _MAX_HEARTBEAT_DELAY_S for bed in due)
        count = max(_BEDS_AT_A_TIME if is_idle else 0, n_overdue)
        self._report(due[:count])
        return len(due) > count

    def _do_chores(self, *, busy_s: float | None) -> None:
        """After staging for `busy_s`, only overdue chores are done, for as long again. Analyses go first."""
        now = time.monotonic()
        overdue = [bed for bed, since in self._chores.items() if since < now - _MAX_CHORE_DELAY_S]
        beds = list(self._chores) if busy_s is None else overdue
        until = now + max(_CHORES_A_TURN_S, busy_s or 0.0)
        served = []
        for bed in sorted(beds, key=lambda bed: not bed.has_frame_to_measure):
            del self._chores[bed]
            self._each(Bed.do_chore, [bed])
            served.append(bed)
            if time.monotonic() > until:
                break
        self._report(served)

    def _report(self, beds: Sequence[Bed]) -> None:
        now = time.monotonic()
        posts: dict[Bed, Post] = {}

        def report(bed: Bed) -> None:
            posts[bed] = bed.report(now, is_watched=bed.name in self._watched)
            if bed.has_chore:
                self._chores.setdefault(bed, now)

        self._each(report, beds)
        if posts:
            self._publish(posts)

    def _publish(self, posts: dict[Bed, Post]) -> None:
        bus = self._resources.bus
        try:
            unsent = bus.attempt(lambda: publish_together(bus.client, list(posts.values()))) or []
        except Exception:  # sending one by one finds the bed that is to blame
            unsent = list(posts.values())
        by_name = {post.status.bed: post for post in unsent}
        self._each(lambda bed: bus.attempt(by_name[bed.name].send), [bed for bed in posts if bed.name in by_name])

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

    def _score(self, beds: Sequence[Bed]) -> None:
        jobs = {bed: self._with_breaks(job) for bed in beds if bed.runner and (job := bed.runner.work())}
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
                bed.pull_at = 0.0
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
