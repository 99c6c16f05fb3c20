"""What `review` does with an edit: it logs it at once, and lets the night's other files follow."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from ..core.errors import InputError
from ..core.records import Edit, parse_record
from ..formats.night.files import is_being_written, replace_file
from ..formats.night.folder import LOG, RECORDING, REPORT, SUMMARY, NightFolder, signal_path
from ..formats.night.origin import read_origin
from ..formats.night.source import NoSignalError, with_signal
from ..formats.night.study_table import STUDY_TABLE, file_cell, night_row, read_study_table, update_study_table
from ..formats.night.tables import EDITS, whole_tables
from ..formats.night.writer import SupersededError
from ..processor.analyses.catalogue import Kinds
from ..processor.completion import NightEditor, RefusedEditError
from .exports import export_in_a_child, export_night

log = logging.getLogger(__name__)

_LOOK_INTERVAL_S = 0.5
_TABLES_AFTER_S = 3.0  # without an edit; the report comes with them
_EDF_AFTER_S = 30.0  # it is large; the folder is also held for this long
_FAILURES = (InputError, OSError, SupersededError)
_NO_SUMMARY = "The summary could not be renewed"
_IN_USE = "another program is writing this night; while `monitor` records it, edit it there"


class _Renewal:
    """Renews one kind of file in a thread of its own, so that no edit waits for it. Many edits need one renewal."""

    def __init__(self, what: str, write: Callable[[Path], None]) -> None:
        self._what = what
        self._write = write
        self._thread = ThreadPoolExecutor(1)
        self._lock = threading.Lock()
        self._outdated: set[Path] = set()
        self._latest: dict[Path, Future[None]] = {}

    def outdate(self, night: Path) -> None:
        with self._lock:
            self._outdated.add(night)

    def knows(self, night: Path) -> bool:
        return night in self._latest

    def begin(self) -> None:
        with self._lock:
            for night in self._outdated:
                latest = self._latest.get(night)
                if latest is None or latest.running() or latest.done():  # one that has yet to begin will do
                    self._latest[night] = self._thread.submit(self._renew, night)
            self._outdated.clear()

    def wait_for(self, night: Path) -> None:
        """One that failed is tried again."""
        latest = self._latest.get(night)
        if latest and latest.done() and latest.exception():
            self.outdate(night)
        self.begin()
        if latest := self._latest.get(night):
            latest.result()

    def close(self) -> None:
        self.begin()
        self._thread.shutdown()

    def _renew(self, night: Path) -> None:
        try:
            self._write(night)
        except _FAILURES as error:
            log.error("%s could not be renewed: %s.", self._what, _cause(error))
            raise


class ReviewEditor:
    """One thread writes the log and the summary. No message names a file, since its name may be a patient's."""

    def __init__(self, analyses: Kinds) -> None:
        self._analyses = analyses
        self._writing = ThreadPoolExecutor(1)
        self._tables = _Renewal("The tables and the report", _write_tables_and_report)
        self._edf = _Renewal("The EDF file", _write_edf)
        self._editor: NightEditor | None = None  # of the night that was opened last
        self._edited_at = 0.0
        self._summary_is_outdated = False
        self._stop = threading.Event()
        self._clock = threading.Thread(target=self._renew_when_quiet, daemon=True)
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
            self._writing.submit(self._let_go).result()
            renewal = self._edf if name == RECORDING else self._tables
            if name in (RECORDING, REPORT) and not (night / name).exists() and not is_being_written(night):
                renewal.outdate(night)
            renewal.wait_for(night)
        except _FAILURES as error:
            return f"The file cannot be brought up to date: {_cause(error)}."
        return None

    def close(self) -> None:
        """Returns when every file follows the edits."""
        self._stop.set()
        self._clock.join()
        self._writing.submit(_logging_failure, _NO_SUMMARY, self._let_go)
        self._writing.shutdown()
        self._tables.close()
        self._edf.close()

    def _prepare(self, night: Path) -> None:
        editor = self._editor_of(night)
        if not editor.is_open and not is_being_written(night) and _was_cut_off(night):
            editor.open()
            self._summary_is_outdated = True
            self._let_go()

    def _editor_of(self, night: Path) -> NightEditor:
        if self._editor is None or self._editor.path != night:
            _logging_failure(_NO_SUMMARY, self._let_go)
            self._editor = NightEditor(night, self._analyses)
        return self._editor

    def _apply(self, night: Path, edit: Edit) -> None:
        editor = self._editor_of(night)
        if not editor.is_open and is_being_written(night):
            raise RefusedEditError(_IN_USE)
        self._edited_at = time.monotonic()
        self._summary_is_outdated = True
        try:
            editor.apply(edit)
        finally:  # even a refused edit has closed a night that a crash left open
            with suppress(RuntimeError):  # `close` has begun, and summarises by itself
                self._writing.submit(_logging_failure, _NO_SUMMARY, self._summarise)

    def _summarise(self) -> None:
        """The other files are made from the summary and the log."""
        editor = self._editor
        if editor is None or not editor.is_open or not self._summary_is_outdated:
            return
        editor.write_summary()
        self._summary_is_outdated = False
        night = editor.path
        self._tables.outdate(night)
        if signal_path(night, 0).exists() or (night / RECORDING).exists() or self._edf.knows(night):
            self._edf.outdate(night)

    def _let_go(self) -> None:
        """Frees the folder for other commands."""
        if self._editor:
            with closing(self._editor):
                self._summarise()

    def _renew_when_quiet(self) -> None:
        while not self._stop.wait(_LOOK_INTERVAL_S):
            quiet_s = time.monotonic() - self._edited_at
            if quiet_s > _TABLES_AFTER_S:
                self._tables.begin()
            if quiet_s > _EDF_AFTER_S:
                self._writing.submit(_logging_failure, _NO_SUMMARY, self._let_go).result()
                self._edf.begin()


def _write_tables_and_report(night: Path) -> None:
    folder = NightFolder(night)
    for name, text in whole_tables(folder.header, folder.records(without=("window", "estimate"))).items():
        replace_file(night / name, text.encode())
    export_night(night, with_signal=False)
    _renew_study_row(night)


def _write_edf(night: Path) -> None:
    with_signal(NightFolder(night))  # raises here, where its reason is known to name no file
    export_in_a_child(night, only_signal=True)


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
    # A copied folder has its files in any order of time, and is left as it is.
    return (
        is_behind and NightFolder(night).has_ended() and isinstance(parse_record(NightFolder(night).lines()[-1]), Edit)
    )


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
