"""A night's log, folded into what it says now."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .records import Correction, Epoch, Event, Marker, NightEnded, Record, Rejection


@dataclass
class Scoring:
    epochs: list[Epoch] = field(default_factory=list)  # the model's own
    corrections: dict[float, str] = field(default_factory=dict)  # by onset
    confirmed: dict[str, Event] = field(default_factory=dict)  # by id
    rejected: set[str] = field(default_factory=set)
    markers: list[Marker] = field(default_factory=list)
    ended: bool = False

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Scoring":
        scoring = cls()
        for record in records:
            scoring.add(record)
        return scoring

    def add(self, record: Record) -> None:
        match record:
            case Epoch():
                self.epochs.append(record)
            case Event(status="confirmed"):
                self.confirmed[record.id] = record
            case Event(status="withdrawn"):
                self.confirmed.pop(record.id, None)
            case Correction(stage=str(stage)):
                self.corrections[record.onset_s] = stage
            case Correction():
                self.corrections.pop(record.onset_s, None)
            case Rejection():
                (self.rejected.add if record.rejected else self.rejected.discard)(record.event_id)
            case Marker():
                self.markers.append(record)
            case NightEnded():
                self.ended = True

    @property
    def stages(self) -> list[str]:
        """With the corrections."""
        return [self.corrections.get(epoch.onset_s, epoch.stage) for epoch in self.epochs]

    @property
    def events(self) -> list[Event]:
        """Confirmed and not rejected, in order of onset."""
        kept = (event for event in self.confirmed.values() if event.id not in self.rejected)
        return sorted(kept, key=lambda event: event.onset_s)
