"""Tells the log which leads a bed is staged from."""

from ..core.records import Notice
from ..core.state import Stateful
from .model_feed import ModelWindow

# A change is told only once it has lasted, so that a turn in bed fills no log.
_WINDOWS_TO_TELL = 3
_WINDOWS_TO_DOUBT = 9
_WINDOWS_TO_TRUST = 90


class LeadNotices(Stateful):
    state_fields = ("_leads", "_n_with_other_leads", "_is_doubtful", "_n_contrary", "_n_from_forehead")

    def __init__(self, *, distrusts_forehead: bool = False) -> None:
        self._distrusts_forehead = distrusts_forehead
        self._n_from_forehead = 0
        self._leads: list[str] = []
        self._n_with_other_leads = 0
        self._is_doubtful = False
        self._n_contrary = 0

    def process(self, window: ModelWindow) -> list[Notice]:
        if not window.scorable:
            return []
        texts = (self._change_of_leads(window), self._doubt(window), self._forehead(window))
        return [Notice(time_s=window.end_s, text=text) for text in texts if text]

    def _change_of_leads(self, window: ModelWindow) -> str | None:
        if not self._leads:
            self._leads = window.leads
            had_choice = bool(window.eeg_holders)
            return f"Staging begins with {', '.join(window.leads)}." if had_choice else None
        is_same = window.leads == self._leads or set(window.leads) == set(self._leads)
        self._n_with_other_leads = 0 if is_same else self._n_with_other_leads + 1
        if self._n_with_other_leads < _WINDOWS_TO_TELL:
            return None
        lost = [label for label in self._leads if label not in window.leads]
        self._leads = window.leads
        self._n_with_other_leads = 0
        without = f" without {', '.join(lost)}," if lost else ""
        return f"Staging goes on{without} with {', '.join(window.leads)}."

    def _forehead(self, window: ModelWindow) -> str | None:
        """Told once a night."""
        if not (self._distrusts_forehead and window.is_from_forehead):
            return None
        self._n_from_forehead += 1
        if self._n_from_forehead != _WINDOWS_TO_TELL:
            return None
        return (
            "The stager has only pairs of forehead electrodes, from which it often calls sleep wake. "
            "A lead against a mastoid or the back of the head stages better."
        )

    def _doubt(self, window: ModelWindow) -> str | None:
        self._n_contrary = self._n_contrary + 1 if window.is_doubtful != self._is_doubtful else 0
        if self._n_contrary < (_WINDOWS_TO_TRUST if self._is_doubtful else _WINDOWS_TO_DOUBT):
            return None
        self._is_doubtful = window.is_doubtful
        self._n_contrary = 0
        if not self._is_doubtful:
            return None
        return "Even the best EEG lead looks like a bad contact, so the stages may be wrong. Check the electrodes."
