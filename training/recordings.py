"""The recordings in a folder, each with its person and its hypnogram."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.hypnogram import Hypnogram
from ..formats.hypnograms.given import hypnogram_of
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.hypnograms.reading import find_hypnogram
from ..formats.night.folder import LOG
from ..formats.recording import Recording
from ..formats.recordings.edf import EdfReader
from ..formats.recordings.readers import begins_a_recording, format_names, reader_for, recording_suffixes
from .persons import name_in, persons_of
from .progress import say


@dataclass(frozen=True)
class ScoredRecording:
    name: str  # its path within the folder
    person: str
    path: Path
    hypnogram_path: Path

    def hypnogram(self, options: HypnogramOptions | None = None, *, epoch_s: float | None = None) -> Hypnogram:
        """With `epoch_s`, in a model's epochs."""
        recording = Recording(self.path)
        hypnogram = hypnogram_of(recording, self.hypnogram_path, options or HypnogramOptions(), epoch_s=epoch_s)
        for note in hypnogram.notes if epoch_s else ():
            say(f"{self.name}: {note}")
        return hypnogram


def find_files(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """At any depth, without hidden files. `folder` may also be one file."""
    if not folder.exists():
        raise InputError(f"there is no folder {folder}; check the path")
    return sorted(
        path
        for path in (folder.rglob("*") if folder.is_dir() else [folder])
        if path.suffix.lower() in suffixes and path.is_file() and "/." not in f"/{name_in(folder, path)}"
    )


def find_recordings(folder: Path) -> list[Path]:
    """Without files that hold only annotations, as Sleep-EDF's hypnograms do.

    A folder is one recording when it has a hypnogram beside it, and its files have none.
    """
    by_folder: dict[Path, list[Path]] = {}
    for path in find_files(folder, recording_suffixes()):
        if begins_a_recording(path) and not _holds_only_annotations(path):
            by_folder.setdefault(path.parent, []).append(path)
    found = []
    for parent, paths in by_folder.items():
        is_one = folder in parent.parents and find_hypnogram(parent) and not any(map(find_hypnogram, paths))
        found += [parent] if is_one else paths
    return sorted(found)


def _holds_only_annotations(path: Path) -> bool:
    """Only EDF can. The other formats are not opened, since some are read whole."""
    return reader_for(path) is EdfReader and not Recording(path).channels


def find_scored_recordings(folder: Path, *, of_other_use: Collection[Path] = ()) -> list[ScoredRecording]:
    """Those with a hypnogram. The others are said to be left out, unless they are `of_other_use`."""
    paths = find_recordings(folder)
    if not paths:
        raise InputError(
            f"{folder} holds no {format_names()} recording; give a folder of recordings with their hypnograms"
        )
    scored = [
        ScoredRecording(name_in(folder, path), person, path, hypnogram_path)
        for path, person in zip(paths, persons_of(paths, folder), strict=True)
        if (hypnogram_path := find_hypnogram(path))
    ]
    if not scored and not of_other_use:
        raise InputError(
            f"no recording in {folder} has a hypnogram; put one beside each, such as {paths[0].stem}.hypnogram.csv"
        )
    for path in sorted(set(paths) - {recording.path for recording in scored} - set(of_other_use)):
        say(f"Left out {name_in(folder, path)}: it has no hypnogram")
    for recording in scored:
        if recording.path.with_name(LOG).exists() and recording.hypnogram_path.parent == recording.path.parent:
            say(f"Mind that {recording.name} is a night of Somnoscope's: its stages are a model's, unless corrected")
    return scored
