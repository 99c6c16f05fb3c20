"""The folder that `score` writes. A night appears in it whole, or not at all."""

import itertools
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ...formats.night.origin import Origin, SourceFile, read_origin, source_files
from ...formats.night.study_table import STUDY_TABLE, StudyRow, file_cell, read_study_table, update_study_table

_TABLE_INTERVAL_S = 2.0


class OutFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        read_study_table(path)
        self._was_there = path.exists()
        path.mkdir(parents=True, exist_ok=True)
        prefix = f".scoring-{platform.node()}-"
        _remove_abandoned(path, prefix)
        self._drafts = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}.", dir=path))
        self._reserved = {STUDY_TABLE}
        self._rows: dict[str, StudyRow] = {}
        self._table_due_at = 0.0

    def earlier_night(self, files: Sequence[Path]) -> tuple[Path, Origin] | None:
        """The newest one that was scored from these very files."""
        try:
            return self._earlier.get(frozenset(source_files(files)))
        except OSError:
            return None  # scoring them will say what is wrong

    def new_draft(self, name: str) -> Path:
        """Names are given out in the order of the arguments, not in the order in which nights finish."""
        names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
        free = next(each for each in names if each.casefold() not in self._reserved and not (self.path / each).exists())
        self._reserved.add(free.casefold())
        return self._drafts / "nights" / free  # too deep to be found as a night

    def publish(self, draft: Path) -> Path:
        target = self.path / draft.name
        while True:
            try:
                return draft.rename(target)
            except OSError:
                if not target.exists():
                    raise
                target = self.path / self.new_draft(draft.name).name  # another process took the name

    def add_row(self, files: Sequence[Path], row: StudyRow) -> None:
        self._rows[file_cell(files)] = row
        if time.monotonic() >= self._table_due_at:
            with suppress(PermissionError):  # a spreadsheet may hold it open for now
                self._write_table()

    def close(self) -> None:
        shutil.rmtree(self._drafts, ignore_errors=True)
        self._write_table()
        if not self._was_there and not any(self.path.iterdir()):
            self.path.rmdir()

    def _write_table(self) -> None:
        if self._rows:
            update_study_table(self.path, self._rows)
        self._rows = {}
        self._table_due_at = time.monotonic() + _TABLE_INTERVAL_S

    @cached_property
    def _earlier(self) -> dict[frozenset[SourceFile], tuple[Path, Origin]]:
        nights = sorted(filter(Path.is_dir, self.path.iterdir()), key=lambda night: (len(night.name), night.name))
        return {frozenset(origin.files): (night, origin) for night in nights if (origin := read_origin(night))}


def _remove_abandoned(out: Path, prefix: str) -> None:
    """The drafts of runs that were killed."""
    for path in out.iterdir():
        pid = path.name.removeprefix(prefix).partition(".")[0]
        if path.name.startswith(prefix) and pid.isdigit():
            import psutil

            if not psutil.pid_exists(int(pid)):
                shutil.rmtree(path, ignore_errors=True)
