"""Tells of the repairs made to one stream: each kind at once, and then ever more rarely, with its total."""

import math
from collections import Counter, deque
from dataclasses import dataclass

from .device_clock import DeviceClock

_FIRST_PAUSE_S = 60.0
_LONGEST_PAUSE_S = 3600.0
_NEW_RATE = 0.01  # a measured rate is told again when it has moved by this share
_IMPLAUSIBLE_RATE = 0.05  # no crystal is this far off; a 250 Hz device declared as 256 Hz is within it
_IMPLAUSIBLE_STEPS = 3  # of the clock, within _STEPS_S
_STEPS_S = 60.0

_COUNTED = {
    "repeated": "repeats samples. Repeats dropped so far: {:,}.",
    "swapped": "sends packets out of order. Samples put back in order so far: {:,}.",
    "late": "sends packets too late to be put in order. Samples dropped so far: {:,}.",
    "drift": "drifts against this machine's clock. Samples added or left out so far: {:,}.",
}


@dataclass
class _Topic:
    untold: str | None = None
    due_at: float = -math.inf
    pause_s: float = _FIRST_PAUSE_S


class RepairLog:
    """`subject` begins each sentence, as in "The EEG stream"."""

    def __init__(self, subject: str) -> None:
        self.subject = subject
        self._topics: dict[str, _Topic] = {}
        self._totals: Counter[str] = Counter()
        self._stepped_at: deque[float] = deque([-math.inf] * _IMPLAUSIBLE_STEPS, maxlen=_IMPLAUSIBLE_STEPS)
        self._used_rate_hz: float | None = None  # as last told; None for the declared rate, and 0 while counting
        self._rate_fault: str | None = None

    def tell(self, topic: str, predicate: str) -> None:
        """Replaces what is still untold on this topic."""
        self._topics.setdefault(topic, _Topic()).untold = f"{self.subject} {predicate}"

    def count(self, topic: str, n_samples: int) -> None:
        if n_samples:
            self._totals[topic] += n_samples
            self.tell(topic, _COUNTED[topic].format(self._totals[topic]))

    def clock_stepped(self, step_s: float, now: float) -> None:
        self._totals["step"] += 1
        self._stepped_at.append(now)
        step = f"{abs(step_s):,.1f} s {'forward' if step_s > 0 else 'back'}"
        self.tell("step", f"has time stamps that stepped {step}. Steps taken out so far: {self._totals['step']:,}.")

    def follow_rate(self, clock: DeviceClock, declared_hz: float) -> None:
        self.count("drift", clock.n_slipped - self._totals["drift"])
        measured_hz = clock.measured_rate_hz
        if clock.is_only_counting:
            used_hz = 0.0
            finding = f"has time stamps that cannot be true at its declared {declared_hz:g} Hz"
            repair = "Its samples are counted instead."
        elif clock.is_resampling:
            used_hz = measured_hz
            finding = f"declares {declared_hz:g} Hz but runs at {measured_hz:.4g} Hz"
            repair = "It is resampled by its time stamps."
        else:
            used_hz = None
            finding = f"runs at its declared {declared_hz:g} Hz again"
            repair = "It is recorded as sent."
        told_hz = self._used_rate_hz
        is_told = math.isclose(used_hz, told_hz, rel_tol=_NEW_RATE) if used_hz and told_hz else used_hz == told_hz
        if not is_told:
            self._used_rate_hz = used_hz
            self.tell("rate", f"{finding}. {repair}")
            is_implausible = used_hz is not None and abs(used_hz / declared_hz - 1) > _IMPLAUSIBLE_RATE
            self._rate_fault = finding if is_implausible else None

    def fault(self, now: float) -> str | None:
        """What is so far off that its repair may be wrong."""
        if self._rate_fault:
            return f"{self.subject} {self._rate_fault}: frequencies and times may be wrong; check its sender"
        if now - self._stepped_at[0] < _STEPS_S:
            return f"{self.subject} has time stamps that keep jumping: times may be wrong; check its sender"
        return None

    def take_texts(self, now: float, *, is_last: bool = False) -> list[str]:
        texts = []
        for topic in self._topics.values():
            if topic.untold and (is_last or now >= topic.due_at):
                texts.append(topic.untold)
                topic.untold = None
                topic.due_at = now + topic.pause_s
                topic.pause_s = min(2 * topic.pause_s, _LONGEST_PAUSE_S)
        return texts
