"""Work on a night that is over: closing it, following edits, and making its files agree with its log."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.records import Alarm, Edit, Epoch, NightEnded, Notice, Record, Window
from ..core.stages import UNSCORED
from ..core.summary import Summary
from ..formats.night.folder import NightFolder
from ..formats.night.writer import NightWriter
from ..models.disorder_model import KEPT_FOLDER, disorder_model_of
from .analyses.catalogue import Kinds
from .engine import new_ledger
from .summary.ledger import Ledger

_MODEL_IS_LOST = f"The night's own model of disorders is missing from {KEPT_FOLDER}/, so there are no learned scores."


def complete_night(path: Path, edits: Sequence[Edit] = (), *, analyses: Kinds = ()) -> None:
    """Takes the folder over from any other writer. A night that a crash left open is ended where its signal ends.

    `analyses` are the user's own. No code is ever loaded because a night's folder names it.
    """
    writer = NightWriter(path)
    try:
        writer.append(_closing_records(writer.folder))
        disorder_model = disorder_model_of(path, writer.header.models)
        ledger = new_ledger(writer.header, disorder_model, analyses)
        for record in writer.folder.records():
            ledger.add(record)
        if disorder_model is None and not _has_notice(writer.folder, _MODEL_IS_LOST):
            writer.append([Notice(time_s=ledger.time_s, text=_MODEL_IS_LOST)])
        for edit in edits:
            try:
                record = ledger.scoring.checked(edit)
            except InputError as error:
                record = refusal(edit, error, ledger.time_s)
            writer.append([record])
            ledger.add(record)
        writer.write_summary(_summary(writer, ledger, is_edited=bool(edits)))
        writer.rewrite_tables()
    finally:
        writer.close()


def _summary(writer: NightWriter, ledger: Ledger, *, is_edited: bool) -> Summary:
    """The indices of an analysis that is not at hand are kept while they are sure to be right."""
    summary = ledger.summary(complete=True)
    earlier = writer.folder.summary() if ledger.absent else None
    for declaration in ledger.absent:
        if earlier and earlier.complete and not is_edited:
            summary.indices.update({index.name: earlier.indices.get(index.name) for index in declaration.indices})
            continue
        text = f"The indices of {declaration.label} are unknown. To get them, run `report` with its --analysis."
        if not _has_notice(writer.folder, text):
            writer.append([Notice(time_s=ledger.time_s, text=text)])
    return summary


def refusal(edit: Edit, error: InputError, time_s: float) -> Notice:
    """What is logged in the place of an edit that applies to nothing."""
    return Notice(time_s=time_s, text=f"A {edit.kind} was not saved: {error}.")


def active_alarms(records: Iterable[Record]) -> list[Alarm]:
    latest = {record.id: record for record in records if isinstance(record, Alarm)}
    return [alarm for alarm in latest.values() if alarm.active]


def _has_notice(folder: NightFolder, text: str) -> bool:
    return any(isinstance(record, Notice) and record.text == text for record in folder.records())


def _closing_records(folder: NightFolder) -> list[Record]:
    if folder.has_ended():
        return []
    header, n_epochs, end_s = folder.header, 0, folder.signal_end_s()
    for record in folder.records():
        n_epochs += isinstance(record, Epoch)
        if isinstance(record, Window):
            end_s = max(end_s, record.onset_s)
    end_s = max(end_s, header.start_s + n_epochs * header.epoch_s)
    unscored = range(n_epochs, int((end_s - header.start_s) // header.epoch_s))
    return [
        *(Epoch(onset_s=header.start_s + at * header.epoch_s, stage=UNSCORED) for at in unscored),
        *(alarm.model_copy(update={"active": False, "time_s": end_s}) for alarm in active_alarms(folder.records())),
        NightEnded(time_s=end_s),
    ]
