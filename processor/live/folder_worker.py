"""Slow work on the nights' folders, done in the background so that no bed waits for it."""

import logging
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from ...core.records import Edit
from ..analyses.catalogue import Kinds
from ..completion import NightEditor
from ..heap import return_memory

log = logging.getLogger(__name__)


class FolderWorker:
    """`export(night)` writes a finished night's report and EDF file. `analyses` are the user's own."""

    def __init__(self, export: Callable[[Path], None], analyses: Kinds = ()) -> None:
        self._export = export
        self._analyses = analyses
        # A thread for each, so that an edit is not answered only after a long export.
        self._completing = ThreadPoolExecutor(1)
        self._exporting = ThreadPoolExecutor(1)
        self._syncing = ThreadPoolExecutor(1)
        self._exports: dict[Path, Future[bool]] = {}
        self._waiting: dict[Path, list[Edit]] = {}
        self._lock = threading.Lock()
        self._editor: NightEditor | None = None  # of the night that was edited last

    def complete(self, night: Path, edits: Sequence[Edit] = ()) -> None:
        """Closes a night, or adds edits to a closed one. The exports follow."""
        with self._lock:
            if night not in self._waiting:
                self._completing.submit(self._complete, night)
            self._waiting.setdefault(night, []).extend(edits)

    def sync(self, paths: Sequence[Path]) -> Future[OSError | None]:
        """Forces files to the disk, against a power cut. Every file is tried; the result is the first error, if any."""
        return self._syncing.submit(_force_to_disk, paths)

    def finish(self) -> None:
        for work in (self._completing, self._exporting, self._syncing):
            work.shutdown()

    def _complete(self, night: Path) -> None:
        with self._lock:
            edits = self._waiting.pop(night)
        if _succeeds(night, lambda: self._write(night, edits)):
            if outdated := self._exports.get(night):
                outdated.cancel()  # a run of edits needs one export
            self._exports = {other: export for other, export in self._exports.items() if not export.done()}
            self._exports[night] = self._exporting.submit(_succeeds, night, lambda: self._export(night))
            self._exporting.submit(return_memory)

    def _write(self, night: Path, edits: Sequence[Edit]) -> None:
        """All the edits that came meanwhile are written together, so that a fast scorer never builds up a queue."""
        editor = self._editor if self._editor and self._editor.path == night else NightEditor(night, self._analyses)
        self._editor = None
        with closing(editor):
            for edit in edits:
                editor.apply_or_log_refusal(edit)
            editor.write_summary()
            editor.write_tables()
        if edits:
            self._editor = editor


def _succeeds(night: Path, work: Callable[[], None]) -> bool:
    try:
        work()
    except Exception as error:
        log.error("%s is not complete (%s); run `report` on it", night, error, exc_info=not isinstance(error, OSError))
        return False
    return True


def _force_to_disk(paths: Sequence[Path]) -> OSError | None:
    first_error = None
    for path in paths:
        try:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        except OSError as error:
            first_error = first_error or error
    return first_error
