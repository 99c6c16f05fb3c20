"""What the engine's results allow: on which lead, and whether the sleeper is in a stage for cues."""

import math
from collections.abc import Iterable, Sequence

from ...core.records import WINDOW_S, Epoch, Estimate, Event, NightStarted, Result, Window
from ...core.stages import UNSCORED
from ...core.state import Stateful
from .protocol import Protocol


class Permission(Stateful):
    """A result takes effect `stage_delay_s` after the end of its window, however early or late it comes.

    So the cues do not depend on when the engine runs. No sample beyond `known_to_s` can be judged yet.
    """

    state_fields = (
        *("_news", "_window_end_s", "_estimate_due_s"),
        *("lead", "stage", "_lead_reason", "_stage_reason", "in_stage_since_s", "aroused_until_s"),
    )

    def __init__(
        self, protocol: Protocol, night: NightStarted, labels: Sequence[str], *, start_s: float, hop_s: float
    ) -> None:
        self._protocol = protocol
        self._labels = list(labels)
        self._hop_s = hop_s
        self._epoch_s = night.epoch_s
        self._start_s = start_s
        self._is_given = night.stager is None
        self._news: list[tuple[float, str, list]] = []  # when it takes effect, what it is about, and its values
        self._window_end_s = start_s
        self._estimate_due_s = self._frame_end_s(start_s + night.epoch_s)
        self.lead = self._labels[0]
        self.stage = UNSCORED
        self._lead_reason = ""
        self._stage_reason = "warm_up"
        self.in_stage_since_s: float | None = None
        self.aroused_until_s = 0.0

    @property
    def reason(self) -> str:
        """Why no cue may come, or ""."""
        return self._lead_reason or self._stage_reason

    @property
    def known_to_s(self) -> float:
        due_s = self._window_end_s + WINDOW_S
        return (due_s if self._is_given else min(due_s, self._estimate_due_s)) + self._protocol.stage_delay_s

    @property
    def next_change_s(self) -> float:
        return min([self.known_to_s, *(time_s for time_s, _, _ in self._news)])

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Window):
                self._window_end_s = result.onset_s + WINDOW_S
                self._note(self._window_end_s, "leads", [self._fault(result, label) for label in self._labels])
            elif isinstance(result, Estimate):
                self._estimate_due_s = self._frame_end_s(result.time_s + self._hop_s)
                self._note(self._frame_end_s(result.time_s), "stage", [result.stage, self._obstacle(result)])
            elif isinstance(result, Epoch) and self._is_given:
                reason = "" if result.stage in self._protocol.stages else "stage"
                self._note(self._frame_end_s(result.onset_s + self._epoch_s), "stage", [result.stage, reason])
            elif isinstance(result, Event) and result.event == "arousal" and result.status != "withdrawn":
                self._note(self._window_end_s, "arousal", [result.onset_s + result.duration_s])

    def advance(self) -> bool:
        """Lets the next results take effect. False if they have yet to come."""
        time_s = self.next_change_s
        if time_s >= self.known_to_s:
            return False
        for its_time_s, subject, values in self._news:
            if its_time_s > time_s:
                continue
            if subject == "leads":
                self._choose_lead(dict(zip(self._labels, values, strict=True)))
            elif subject == "stage":
                self.stage, self._stage_reason = values
                if self._stage_reason:
                    self.in_stage_since_s = None
                elif self.in_stage_since_s is None:
                    self.in_stage_since_s = time_s
            else:
                self.aroused_until_s = max(self.aroused_until_s, values[0])
        self._news = [news for news in self._news if news[0] > time_s]
        return True

    def _frame_end_s(self, time_s: float) -> float:
        """A stage comes with the frame in which its window ends."""
        return self._start_s + math.ceil((time_s - self._start_s) / WINDOW_S - 1e-6) * WINDOW_S

    def _note(self, end_s: float, subject: str, values: list) -> None:
        self._news.append((end_s + self._protocol.stage_delay_s, subject, values))

    def _fault(self, window: Window, label: str) -> str:
        quality = window.quality[label]
        if quality != "good" or label in window.doubtful:
            return "gap" if quality == "missing" else "bad_lead"
        return "unit" if label in window.uncalibrated else ""

    def _obstacle(self, estimate: Estimate) -> str:
        stages = self._protocol.stages
        if estimate.warming_up:
            return "warm_up"
        if estimate.unfamiliar:
            return "unfamiliar"
        probability = sum(estimate.probabilities.get(stage, 0.0) for stage in stages)
        return "" if estimate.stage in stages and probability >= self._protocol.least_probability else "stage"

    def _choose_lead(self, faults: dict[str, str]) -> None:
        """A good lead is kept, since each change costs a pause."""
        if faults[self.lead]:
            self.lead = next((label for label, fault in faults.items() if not fault), self.lead)
        self._lead_reason = faults[self.lead]
