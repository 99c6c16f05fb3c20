"""Work on a night that is over: closing it, following edits, and making its files agree with its log."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..core.night.writer import NightWriter
from ..core.records import Alarm, Edit, Epoch, NightEnded, Record, Window
from ..core.stages import UNSCORED
from .engine import new_ledger


def complete_night(path: Path, edits: Sequence[Edit] = ()) -> None:
    """Takes the folder over from any other writer. A night that a crash left open is ended where its signal ends."""
    writer = NightWriter(path)
    try:
        records = list(writer.folder.records())
        added = [*_closing_records(writer, records), *edits]
        writer.append(added)
        ledger = new_ledger(writer.header)
        for record in (*records, *added):
            ledger.add(record)
        writer.write_summary(ledger.summary(complete=True))
        writer.rewrite_tables()
    finally:
        writer.close()


def active_alarms(records: Iterable[Record]) -> list[Alarm]:
    latest = {record.id: record for record in records if isinstance(record, Alarm)}
    return [alarm for alarm in latest.values() if alarm.active]


def _closing_records(writer: NightWriter, records: Sequence[Record]) -> list[Record]:
    if any(isinstance(record, NightEnded) for record in records):
        return []
    header = writer.header
    n_epochs = sum(isinstance(record, Epoch) for record in records)
    onsets_s = (record.onset_s for record in records if isinstance(record, Window))
    end_s = max(writer.folder.signal_end_s(), header.start_s + n_epochs * header.epoch_s, *onsets_s)
    unscored = range(n_epochs, int((end_s - header.start_s) // header.epoch_s))
    return [
        *(Epoch(onset_s=header.start_s + at * header.epoch_s, stage=UNSCORED) for at in unscored),
        *(alarm.model_copy(update={"active": False, "time_s": end_s}) for alarm in active_alarms(records)),
        NightEnded(time_s=end_s),
    ]
