"""Work on a night that is over: closing it, following edits, and making its files agree with its log."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

from ..core.errors import InputError
from ..core.records import Alarm, Edit, Epoch, NightEnded, Notice, Record, Window
from ..core.stages import UNSCORED
from ..formats.night.folder import NightFolder
from ..formats.night.writer import NightWriter, SupersededError
from ..models.disorder_model import KEPT_FOLDER, disorder_model_of
from .analyses.catalogue import Kinds
from .engine import new_ledger

_MODEL_IS_LOST = f"The night's own model of disorders is missing from {KEPT_FOLDER}/, so there are no learned scores."


class RefusedEditError(InputError):
    """Its text names no file, so it may be shown to whoever made the edit."""


class NightEditor:
    """Edits a night that is over. It keeps the night's fold, so that an edit does not have to read the log again.

    It takes the folder over with the first edit, and holds it until `close`. Then it can be used again.
    `analyses` are the user's own. No code is ever loaded because a night's folder names it.
    """

    def __init__(self, path: Path, analyses: Kinds = ()) -> None:
        """Only reads."""
        self.path = path
        self._folder = NightFolder(path)
        self._disorder_model = disorder_model_of(path, self._folder.header.models)
        self._ledger = new_ledger(self._folder.header, self._disorder_model, analyses)
        self._n_records = 0
        self._notices: set[str] = set()
        self._is_edited = False
        self._writer: NightWriter | None = None
        self._fold(self._folder.records())

    @property
    def is_open(self) -> bool:
        return self._writer is not None

    def apply(self, edit: Edit) -> None:
        """The edit is on the disk when this returns. Raises RefusedEditError for one that applies to nothing."""
        writer = self.open()
        try:
            record = self._ledger.scoring.checked(edit)
        except InputError as error:
            raise RefusedEditError(error) from None
        self._append([record])
        self._is_edited = True
        writer.sync_log()

    def apply_or_log_refusal(self, edit: Edit) -> None:
        try:
            self.apply(edit)
        except RefusedEditError as error:
            self._append([refusal(edit, error, self._ledger.time_s)])

    def write_summary(self) -> None:
        """The indices of an analysis that is not at hand are kept while they are sure to be right."""
        writer = self.open()
        summary = self._ledger.summary(complete=True)
        earlier = self._folder.summary() if self._ledger.absent else None
        for absent in self._ledger.absent:
            if earlier and earlier.complete and not self._is_edited:
                summary.indices.update({index.name: earlier.indices.get(index.name) for index in absent.indices})
            else:
                self._notify(
                    f"The indices of {absent.label} are unknown. To get them, run `report` with its --analysis."
                )
        writer.write_summary(summary)

    def write_tables(self) -> None:
        self.open().rewrite_tables()

    def close(self) -> None:
        if self._writer:
            self._writer.close()
        self._writer = None

    def open(self) -> NightWriter:
        """A night that a crash left open is ended where its signal ends."""
        if self._writer:
            try:
                self._writer.check_owner()
                return self._writer
            except SupersededError:
                self.close()
        writer = self._writer = NightWriter(self.path, keeps_tables=False)
        if writer.n_records > self._n_records:  # another program has written since
            self._fold(islice(self._folder.records(), self._n_records, None))
        if not self._ledger.scoring.ended:
            self._append(_closing_records(self._folder))
        if self._disorder_model is None:
            self._notify(_MODEL_IS_LOST)
        return writer

    def _notify(self, text: str) -> None:
        if text not in self._notices:
            self._append([Notice(time_s=self._ledger.time_s, text=text)])

    def _append(self, records: Sequence[Record]) -> None:
        assert self._writer
        try:
            self._writer.append(records)
        except OSError:
            self.close()  # or the writer would log them later, after they were reported as not saved
            raise
        self._fold(records)

    def _fold(self, records: Iterable[Record]) -> None:
        for record in records:
            self._ledger.add(record)
            self._n_records += 1
            if isinstance(record, Notice):
                self._notices.add(record.text)


def complete_night(path: Path, edits: Sequence[Edit] = (), *, analyses: Kinds = ()) -> None:
    """Takes the folder over from any other writer, adds the edits, and makes the summary and the tables agree."""
    with closing(NightEditor(path, analyses)) as editor:
        for edit in edits:
            editor.apply_or_log_refusal(edit)
        editor.write_summary()
        editor.write_tables()


def refusal(edit: Edit, error: InputError, time_s: float) -> Notice:
    """What is logged in the place of an edit that applies to nothing."""
    name = "An edit" if "_" in edit.kind else f"A {edit.kind}"
    return Notice(time_s=time_s, text=f"{name} was not saved: {error}.")


def active_alarms(records: Iterable[Record]) -> list[Alarm]:
    latest = {record.id: record for record in records if isinstance(record, Alarm)}
    return [alarm for alarm in latest.values() if alarm.active]


def _closing_records(folder: NightFolder) -> list[Record]:
    header = folder.header
    n_epochs = 0
    end_s = folder.signal_end_s()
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
