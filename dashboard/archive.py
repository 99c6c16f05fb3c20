"""The folder of nights, as browsers may see it."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.beds import bed_slug
from ..core.errors import InputError
from ..formats.night.folder import LOG, NightFolder, find_nights
from .limits import MAX_LISTED_NIGHTS

_DOWNLOADS = ("*.html", "*.edf", "*.csv", "*.txt", "*.json", LOG, "models/*.csv")
_UNREADABLE = (InputError, OSError, ValueError)


class Archive:
    """Every method reads the disk, and may block.

    A monitored night goes by its path in the folder, such as `bed-1/2026-03-01T22-30-00`. One that `score` wrote is
    named after a file, perhaps after a patient: it goes by a digest of its path, and takes no edits over the bus,
    where they would have to name it.
    """

    def __init__(self, root: Path) -> None:
        self._root = root

    def find(self, night: str) -> NightFolder | None:
        parts = night.split("/")
        if len(parts) == 1:
            paths = [path for path in self._nights() if self.digest(path) == night]
        elif len(parts) == 2 and all(part and part[0] != "." and not set(part) & set("\\:") for part in parts):
            paths = [self._root / night]
        else:
            return None
        try:
            return next((folder for folder in map(NightFolder, paths) if self.name_of(folder) == night), None)
        except _UNREADABLE:
            return None

    def is_monitored(self, folder: NightFolder) -> bool:
        return folder.path.parent == self._root / bed_slug(folder.header.bed)

    def name_of(self, folder: NightFolder) -> str:
        path = folder.path
        return path.relative_to(self._root).as_posix() if self.is_monitored(folder) else self.digest(path)

    def listing(self) -> list[dict[str, Any]]:
        """The most recently written nights first. One that cannot be read does not hide the others."""
        paths = sorted(self._nights(), key=lambda path: (path / LOG).stat().st_mtime, reverse=True)
        return [entry for path in paths[:MAX_LISTED_NIGHTS] if (entry := self._entry(path))]

    def _entry(self, path: Path) -> dict[str, Any] | None:
        try:
            folder = NightFolder(path)
            summary = folder.summary()
            return {
                "night": self.name_of(folder),
                **folder.header.model_dump(mode="json", include={"bed", "started_at", "simulated", "stages"}),
                **(summary.model_dump(include={"complete", "sleep"}) if summary else {"complete": False, "sleep": {}}),
            }
        except _UNREADABLE:
            return None

    def digest(self, path: Path) -> str:
        return hashlib.sha256(bytes(path.relative_to(self._root))).hexdigest()[:16]

    def _nights(self) -> list[Path]:
        return find_nights(self._root)


class ChosenNights(Archive):
    """Only these nights, each by its digest, whatever else lies beside them. The paths are absolute."""

    def __init__(self, nights: Sequence[Path]) -> None:
        super().__init__(Path(os.path.commonpath([night.parent for night in nights])))
        self._chosen = nights

    def is_monitored(self, folder: NightFolder) -> bool:
        return False

    def _nights(self) -> list[Path]:
        return [night for night in self._chosen if (night / LOG).is_file()]


def downloads(folder: NightFolder) -> dict[str, Path]:
    """By their names in the night's folder."""
    paths = (path for pattern in _DOWNLOADS for path in sorted(folder.path.glob(pattern)))
    return {
        path.relative_to(folder.path).as_posix(): path
        for path in paths
        if path.is_file() and not path.is_symlink() and not path.name.startswith(".")
    }
