"""The nights in a folder, each with its person, its hypnogram and, where one is known, its diagnosis."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram
from ...core.records import Epoch
from ...formats.hypnograms.given import given_with, hypnogram_of
from ...formats.hypnograms.options import HypnogramOptions
from ...formats.hypnograms.reading import find_hypnogram
from ...formats.recording import Recording
from ...formats.recordings.readers import format_names
from ...processor.offline import engine_for, results_of
from ...processor.setup import Setup
from ..csv_columns import read_columns
from ..persons import name_in, persons_of
from ..progress import say
from ..public_names import HEALTHY, diagnosis_of
from ..recordings import find_recordings, find_scored_recordings

LABELS_FILE = "labels.csv"

_LABEL = re.compile(r"\w[\w -]{0,39}")


@dataclass(frozen=True)
class Night:
    name: str  # its path within the folder
    person: str
    path: Path
    hypnogram_path: Path | None = None
    diagnosis: str = ""

    def hypnogram(self, setup: Setup, options: HypnogramOptions) -> Hypnogram:
        """The night's own, or else the shipped stager's, which is what the model will be given live."""
        recording = Recording(self.path)
        if self.hypnogram_path:
            return hypnogram_of(recording, self.hypnogram_path, options)
        say(f"{self.name} has no hypnogram, so the shipped stager finds its sleep")
        batches = results_of(recording, engine_for(recording, setup))
        stages = tuple(result.stage for results in batches for result in results if isinstance(result, Epoch))
        if not options.has_lights:
            return Hypnogram(stages)
        return Hypnogram(stages, lights=given_with(recording, None, options).lights).only_in_bed()


def scored_nights(folder: Path) -> list[Night]:
    return [Night(each.name, each.person, each.path, each.hypnogram_path) for each in find_scored_recordings(folder)]


def recorded_nights(folder: Path) -> list[Night]:
    paths = find_recordings(folder)
    if not paths:
        raise InputError(f"{folder} holds no {format_names()} recording; give a folder that `fetch` wrote, or your own")
    return [replace(night, hypnogram_path=find_hypnogram(night.path)) for night in nights_at(paths, folder)]


def nights_at(paths: Sequence[Path], folder: Path) -> list[Night]:
    pairs = zip(paths, persons_of(paths, folder), strict=True)
    return [Night(name_in(folder, path), person, path) for path, person in pairs]


def diagnosed(nights: Sequence[Night], folder: Path, class_of: Callable[[str], str | None]) -> list[Night]:
    """From `labels.csv` if the folder has one, and else from the names in Sleep-EDF and CAP.

    `class_of` gives a diagnosis its class, or None to leave its nights out.
    """
    listed = _listed(folder / LABELS_FILE)
    kept = []
    for night in nights:
        diagnosis = (listed.get(night.name) or listed.get(night.path.name)) if listed else diagnosis_of(night.path)
        if diagnosis and (name := class_of(diagnosis)):
            kept.append(replace(night, diagnosis=name))
        else:
            say(f"Left out {night.name}: " + (f"{diagnosis} is no class here" if diagnosis else "it has no label"))
    if len(classes := classes_of(kept)) < 2:
        raise InputError(
            f"the labelled nights in {folder} are {f'all {classes[0]}' if classes else 'none'}; add another group, "
            f"or a {LABELS_FILE} with the header line file,label and labels such as {HEALTHY} and insomnia"
        )
    return kept


def classes_of(nights: Sequence[Night]) -> list[str]:
    """The healthy one first."""
    return sorted({night.diagnosis for night in nights}, key=lambda name: (name != HEALTHY, name))


def _listed(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    labels = {file: label.casefold() for file, label in read_columns(path, "file", "label")}
    for label in labels.values():
        if label and not _LABEL.fullmatch(label):
            raise InputError(f"{path} has the label {label[:50]!r}; use at most 40 letters, digits and spaces")
    return labels
