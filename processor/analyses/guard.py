"""Runs a user's analysis, so that a mistake in it costs only its own results."""

import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.records import Alarm
from ...core.state import State, Stateful, restored, snapshot
from ..alarms import Latch
from ..signal.block import Block, Lead, Trace
from ..summary.ledger import FAULT_ALARM
from .analysis import Analysis, Findings
from .catalogue import describe_error

log = logging.getLogger(__name__)

MAX_EVENTS_A_FRAME = 200
MAX_MEASURES = 64


class Guard(Stateful):
    """After its first error, the analysis is off for the night. An alarm says so, and its indices become unknown."""

    state_fields = ("fault", "latches")

    def __init__(self, analysis: Analysis, leads: Sequence[Lead]) -> None:
        self._analysis = analysis
        self._leads = leads
        self._is_started = False
        self._measures: set[str] = set()
        self.fault = Latch(FAULT_ALARM, key=analysis.name)
        self.latches = {alarm.name: Latch(alarm.name) for alarm in analysis.alarms}

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        self._run(
            lambda own: self._analysis.process(replace(block, traces=tuple(map(_copied, block.traces))), own), findings
        )

    def finish(self, findings: Findings) -> None:
        self._run(lambda own: self._analysis.finish(own[0]), [findings])

    def state(self) -> State:
        """An analysis whose memory cannot be saved makes `restore` fail, and a live night is then scored again."""
        names = _memory_names(self._analysis) if self._is_started and not self.fault.raised_id else ()
        try:
            memory = {name: snapshot(getattr(self._analysis, name)) for name in names}
        except (TypeError, AttributeError):
            memory = None
        return super().state() | {"memory": memory}

    def restore(self, state: State) -> None:
        if state["memory"] is None:
            raise ValueError(f"the memory of the analysis {self._analysis.name} could not be saved")
        super().restore(state)
        if state["memory"]:
            self._start()
        for name, saved in state["memory"].items():
            setattr(self._analysis, name, restored(getattr(self._analysis, name, None), saved))

    def _start(self) -> None:
        if not self._is_started:
            self._is_started = True
            self._analysis.start(self._leads)

    def _run(self, work: Callable[[list[Findings]], None], findings: Sequence[Findings]) -> None:
        if self.fault.raised_id:
            return
        own = [_copy_of(found) for found in findings]
        try:
            self._start()
            work(own)
            for its, found in zip(own, findings, strict=True):
                self._check(its, found)
        except Exception as error:
            findings[0].alarms += self._fail(error, findings[0].end_s)
            return
        for its, found in zip(own, findings, strict=True):
            found.measures = its.measures
            found.events += its.events[len(found.events) :]
            for name, latch in self.latches.items():
                if name in its.troubles or not found.is_blank:
                    found.alarms += latch.process(its.troubles.get(name), found.end_s)

    def _check(self, its: Findings, found: Findings) -> None:
        events = its.events[len(found.events) :]
        if undeclared := {event.event for event in events} - {event.name for event in self._analysis.events}:
            raise ValueError(f"the event {min(undeclared)!r} is not in its `events`")
        if undeclared := set(its.troubles) - set(self.latches):
            raise ValueError(f"the alarm {min(undeclared)!r} is not in its `alarms`")
        if taken := [name for name, value in found.measures.items() if its.measures.get(name) != value]:
            raise ValueError(f"the measure {taken[0]!r} belongs to another analysis")
        if not np.isfinite(list(its.measures.values())).all() or not all(map(_is_text, its.troubles.values())):
            raise ValueError("a measure must be a finite number, and an alarm must have a text")
        if any(not 0 <= event.onset_s <= found.end_s or event.duration_s < 0 for event in events):
            raise ValueError("an event must begin between second 0 and the end of its frame, and last 0 s or more")
        self._measures.update(its.measures.keys() - found.measures.keys())
        if len(events) > MAX_EVENTS_A_FRAME or len(self._measures) > MAX_MEASURES:
            raise ValueError(f"the limits are {MAX_EVENTS_A_FRAME} events a frame, and {MAX_MEASURES} measures")

    def _fail(self, error: Exception, time_s: float) -> list[Alarm]:
        """Its own alarms stay up, since nothing shows that their causes have ended."""
        analysis = self._analysis
        log.debug("the analysis %s failed", analysis.name, exc_info=error)
        file = getattr(sys.modules.get(type(analysis).__module__), "__file__", None)
        return self.fault.fire(f"{analysis.label} has failed, and is off: {describe_error(error, file)}", time_s)


def _memory_names(analysis: Analysis) -> Sequence[str]:
    return analysis.state_fields or [name for name in vars(analysis) if name != "settings"]


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value)


def _copied(trace: Trace) -> Trace:
    """So that changing the samples in place harms no other analysis."""
    return replace(trace, samples=trace.samples.copy())


def _copy_of(found: Findings) -> Findings:
    copy = Findings(found.onset_s, found.end_s, found.stages, is_blank=found.is_blank)
    copy.measures = found.measures.copy()
    copy.events = found.events.copy()
    return copy
