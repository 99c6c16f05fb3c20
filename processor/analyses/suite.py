"""Runs all analyses of one bed."""

from collections.abc import Sequence
from itertools import pairwise

from ...core.records import Alarm, Notice
from ...core.state import Stateful
from ..signal.block import Block, Lead
from .analysis import Analysis, Findings, StagesSoFar
from .catalogue import BUILT_IN
from .guard import Guard


class Suite(Stateful):
    """Each analysis runs only if the bed has its leads. `stages` always begin at `start_s`."""

    state_fields = ("_running", "_raised")

    def __init__(self, analyses: Sequence[Analysis], leads: Sequence[Lead], *, start_s: float, epoch_s: float) -> None:
        self._start_s = start_s
        self._epoch_s = epoch_s
        self._running: list[Analysis | Guard] = []
        self._raised: dict[str, dict] = {}  # the alarms that are up, by id
        self._opening_notices: list[Notice] = []
        for analysis in analyses:
            if type(analysis) in BUILT_IN:
                if analysis.can_read(leads):
                    analysis.start(leads)
                    self._running.append(analysis)
            elif analysis.can_read(leads):
                self._running.append(Guard(analysis, leads))
            else:
                text = f"{analysis.label} is off: it needs a channel for {' and '.join(analysis.reads)}."
                self._opening_notices.append(Notice(time_s=start_s, text=text))

    def process(self, block: Block, stages: Sequence[str], n_known: Sequence[int]) -> list[Findings]:
        """`n_known` says for each frame how many of `stages` were known at its end."""
        grades = zip(*(trace.quality for trace in block.traces), strict=True)
        findings = [
            Findings(
                *edges_s,
                StagesSoFar(stages, count, self._start_s, self._epoch_s),
                is_blank=of_frame.count("missing") == len(of_frame),
            )
            for edges_s, count, of_frame in zip(pairwise(block.edges_s), n_known, grades, strict=True)
        ]
        if block.onset_s == self._start_s:
            findings[0].notices += self._opening_notices
        for analysis in self._running:
            analysis.process(block, findings)
        for found in findings:
            self._follow_alarms(found)
        return findings

    def finish(self, end_s: float, stages: Sequence[str]) -> Findings:
        """Settles every event that is still provisional, and ends every alarm."""
        findings = Findings(end_s, end_s, StagesSoFar(stages, len(stages), self._start_s, self._epoch_s, is_final=True))
        findings.is_blank = True
        for analysis in self._running:
            analysis.finish(findings)
        self._follow_alarms(findings)
        findings.alarms += [Alarm(**fields | {"active": False, "time_s": end_s}) for fields in self._raised.values()]
        self._raised = {}
        return findings

    def _follow_alarms(self, findings: Findings) -> None:
        for alarm in findings.alarms:
            if alarm.active:
                self._raised[alarm.id] = alarm.model_dump()
            else:
                self._raised.pop(alarm.id, None)
