"""The delays and margins that keep an alarm from flickering."""

from ..core.records import Alarm
from ..core.state import Stateful


class Latch(Stateful):
    """One alarm. It fires after `raise_after_s` of trouble, and clears after `clear_after_s` without."""

    state_fields = ("raised_id", "_text", "_contrary_s")

    def __init__(self, name: str, *, key: str = "", raise_after_s: float = 0, clear_after_s: float = 0) -> None:
        self._name = name
        self._key = key
        self._raise_after_s = raise_after_s
        self._clear_after_s = clear_after_s
        self.raised_id: str | None = None
        self._text = ""
        self._contrary_s = 0.0

    def process(self, trouble: str | None, time_s: float, duration_s: float = 0.0) -> list[Alarm]:
        """`trouble` says what is wrong in the `duration_s` up to `time_s`, or is None."""
        if (trouble is None) == (self.raised_id is None):
            self._contrary_s = 0.0
            return []
        self._contrary_s += duration_s
        if self._contrary_s < (self._clear_after_s if trouble is None else self._raise_after_s):
            return []
        if trouble is None:
            return self.clear(time_s)
        return self.fire(trouble, time_s)

    def fire(self, text: str, time_s: float) -> list[Alarm]:
        """Raises the alarm at once. One that is raised already keeps its id, and takes the new text."""
        self._contrary_s = 0.0
        if self.raised_id and text == self._text:
            return []
        self.raised_id = self.raised_id or f"{self._name}:{self._key}@{time_s:.3f}"
        self._text = text
        return [Alarm(id=self.raised_id, time_s=time_s, alarm=self._name, active=True, text=text)]

    def clear(self, time_s: float) -> list[Alarm]:
        raised_id = self.raised_id
        self.raised_id = None
        self._contrary_s = 0.0
        if raised_id is None:
            return []
        return [Alarm(id=raised_id, time_s=time_s, alarm=self._name, active=False, text=self._text)]


class Limit(Stateful):
    """An alarm on a vital sign. Without a reading, a sign that was last beyond its limit is taken to be so still."""

    state_fields = ("latch", "_is_beyond")

    def __init__(self, latch: Latch, text: str, *, limit: float, clear_at: float, is_upper: bool = False) -> None:
        self.latch = latch
        self._text = text
        self._limit = limit
        self._clear_at = clear_at
        self._is_upper = is_upper
        self._is_beyond = False

    def process(self, value: float | None, time_s: float, duration_s: float) -> list[Alarm]:
        is_raised = self.latch.raised_id is not None
        if value is None:
            self._is_beyond = self._is_beyond or is_raised
        else:
            limit = self._clear_at if is_raised else self._limit
            self._is_beyond = value > limit if self._is_upper else value < limit
        return self.latch.process(self._text if self._is_beyond else None, time_s, duration_s)
