"""Which LSL streams are visible."""

from concurrent.futures import Future

from ...transport.lsl import StreamInfo, visible_streams
from .background import in_background

_ROUND_S = 0.8  # liblsl asks known peers only after 0.5 s
_REMEMBERED_ROUNDS = 3  # answers come by UDP, and a burst of them loses some


class Resolver:
    """Looks in the background, and only when asked: every outlet on the network answers each query."""

    def __init__(self) -> None:
        self.visible: list[StreamInfo] = []
        self._rounds: list[list[StreamInfo]] = []
        self._looking: Future[list[StreamInfo]] | None = None

    def look(self) -> None:
        self._looking = self._looking or in_background(lambda: visible_streams(_ROUND_S))

    def has_new_round(self) -> bool:
        """True once after each round, when `visible` has been renewed."""
        if not (self._looking and self._looking.done()):
            return False
        self._rounds = [*self._rounds, self._looking.result()][-_REMEMBERED_ROUNDS:]
        self._looking = None
        # A reopened stream replaces its entry from earlier rounds. Two alike in one round are both kept.
        latest: dict[tuple[str, ...], list[StreamInfo]] = {}
        for found in self._rounds:
            this_round: dict[tuple[str, ...], list[StreamInfo]] = {}
            for info in found:
                this_round.setdefault((info.name, info.stype, info.source_id, info.hostname), []).append(info)
            latest |= this_round
        self.visible = [info for infos in latest.values() for info in infos]
        return True

    def close(self) -> None:
        if self._looking:
            self._looking.result()
