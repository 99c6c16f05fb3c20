"""What `review` does with an edit: it logs it at once, and lets the night's other files follow."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from ..core.errors import InputError
from ..core.records import Edit
from ..formats.night.files import is_being_written
from ..formats.night.folder import LOG, RECORDING, REPORT, SUMMARY, NightFolder
from ..formats.night.origin import read_origin
from ..formats.night.source import NoSignalError
from ..formats.night.study_table import STUDY_TABLE, file_cell, night_row, read_study_table, update_study_table
from ..formats.night.tables import EDITS
from ..formats.night.writer import SupersededError
from ..processor.analyses.catalogue import Kinds
from ..processor.completion import NightEditor, RefusedEditError
from .exports import export_in_a_child, export_night, export_signal

log = logging.getLogger(__name__)

_QUIET_S = 3.0  # after the last edit; then the tables and the exports are written
_FAILURES = (InputError, OSError, SupersededError)
_IN_USE = "another program is writing this night; while `monitor` records it, edit it there"


class ReviewEditor:
    """One thread does all the writing, in order. No message names a file, since its name may be a patient's."""

    def __init__(self, analyses: Kinds) -> None:
        self._analyses = analyses
        self._writing = ThreadPoolExecutor(1)
        self._exporting = ThreadPoolExecutor(1)
        self._exports: dict[Path, Future[None]] = {}
        self._editor: NightEditor | None = None  # of the night that was opened last
        self._edited_at = 0.0
        self._stop = threading.Event()
        self._clock = threading.Thread(target=self._settle_when_quiet, daemon=True)
        self._clock.start()

    def prepare(self, night: Path) -> None:
        self._writing.submit(_logging_failure, "A night cannot be edited", lambda: self._prepare(night))

    def edit(self, night: Path, edit: Edit) -> str | None:
        try:
            self._writing.submit(self._apply, night, edit).result()
        except _FAILURES as error:
            return f"The edit was not saved: {_cause(error)}."
        return None

    def renew(self, night: Path, name: str) -> str | None:
        try:
            self._writing.submit(self._settle).result()
            if name in (REPORT, RECORDING) and (export := self._exports.get(night)):
                export.result()
            if name == RECORDING and not (night / RECORDING).exists():
                self._exporting.submit(export_signal, night).result()
            elif name == REPORT and not (night / REPORT).exists():
                export_night(night, with_signal=False)
        except _FAILURES as error:
            return f"The file cannot be brought up to date: {_cause(error)}."
        return None

    def close(self) -> None:
        """Returns when every file follows the edits."""
        self._stop.set()
        self._clock.join()
        self._writing.submit(_logging_failure, "The tables were not renewed", self._settle)
        self._writing.shutdown()
        self._exporting.shutdown()

    def _prepare(self, night: Path) -> None:
        editor = self._editor_of(night)
        if _was_cut_off(night) and not is_being_written(night):
            editor.write_summary()
            self._settle()

    def _editor_of(self, night: Path) -> NightEditor:
        if self._editor is None or self._editor.path != night:
            _logging_failure("The tables were not renewed", self._settle)
            self._editor = NightEditor(night, self._analyses)
        return self._editor

    def _apply(self, night: Path, edit: Edit) -> None:
        editor = self._editor_of(night)
        if not editor.is_open and is_being_written(night):
            raise RefusedEditError(_IN_USE)
        self._edited_at = time.monotonic()
        editor.apply(edit)
        self._writing.submit(_logging_failure, "The summary was not renewed", self._summarise)

    def _summarise(self) -> None:
        if self._editor and self._editor.is_open:  # else it has settled since
            self._editor.write_summary()

    def _settle_when_quiet(self) -> None:
        while not self._stop.wait(_QUIET_S / 6):
            if time.monotonic() - self._edited_at > _QUIET_S:
                self._writing.submit(_logging_failure, "The tables were not renewed", self._settle).result()

    def _settle(self) -> None:
        """Lets go of the folder, so that other commands can use it."""
        editor = self._editor
        if editor is None or not editor.is_open:
            return
        with closing(editor):
            editor.write_summary()
            editor.write_tables()
        outdated = self._exports.get(editor.path)
        if outdated is None or outdated.running() or outdated.done():  # one that has yet to begin will do
            self._exports[editor.path] = self._exporting.submit(_export, editor.path)


def _export(night: Path) -> None:
    _logging_failure(f"{STUDY_TABLE} was not renewed", lambda: _renew_study_row(night))
    try:
        export_in_a_child(night)
    except ChildProcessError:
        log.error("The report or the EDF file was not renewed; `report` on the night's folder says why.")
        raise


def _renew_study_row(night: Path) -> None:
    origin = read_origin(night)
    if origin and (night.parent / STUDY_TABLE).exists():
        cell = file_cell([Path(file.path) for file in origin.files])
        if read_study_table(night.parent).get(cell, {}).get("night") == night.name:
            update_study_table(night.parent, {cell: night_row(NightFolder(night)) | {"night": night.name}})


def _was_cut_off(night: Path) -> bool:
    """Whether a kill came between an edit and the files that follow it."""
    edited_at = (night / LOG).stat().st_mtime
    files = [night / name for name in (SUMMARY, EDITS, REPORT, RECORDING)]
    is_behind = any(file.exists() and file.stat().st_mtime < edited_at for file in files)
    return is_behind and NightFolder(night).has_ended()


def _cause(error: Exception) -> str:
    if isinstance(error, RefusedEditError | NoSignalError):
        return str(error).rstrip(".")
    if isinstance(error, SupersededError):
        return _IN_USE
    if isinstance(error, OSError) and error.strerror:
        return f"the night's folder cannot be written ({error.strerror})"
    return "`report` on the night's folder says why"


def _logging_failure(what: str, work: Callable[[], None]) -> None:
    try:
        work()
    except _FAILURES as error:
        log.error("%s: %s.", what, _cause(error))
