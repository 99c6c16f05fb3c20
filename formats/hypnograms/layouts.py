"""Where data sets keep the hypnogram of a recording, and what their numbers mean."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.text_files import read_text
from .labels import parse_coding, plain, stage_of_word

_BIDS_DEPTH = 4  # root, subject, session, modality


def named_hypnograms(recording: Path) -> Iterator[Path]:
    """Files whose name says that they are this recording's hypnogram, ours first."""
    stem = re.escape(recording.stem)
    patterns = [
        rf"{stem}\.hypnogram\.csv",
        rf"{stem}[._-](hypnogram|hypno|stages?|sleepscoring)\.(csv|tsv|txt|edf|xml)",  # UCDDB and HMC among them
        rf"{stem}-nsrr\.xml",
        rf"{stem}-profusion\.xml",
    ]
    if sleep_edf := re.fullmatch(r"(S[CT]\d{4}\w)\w-PSG", recording.stem, re.IGNORECASE):
        patterns.append(rf"{sleep_edf[1]}\w-Hypnogram\.edf")  # the eighth character stands for the scorer
    for folder in (recording.parent, *_nsrr_folders(recording)):
        yield from _matching(folder, patterns)


def possible_hypnograms(recording: Path) -> Iterator[Path]:
    """Files that hold the stages in CAP, BIDS and Profusion, and something else in other data sets."""
    stem = re.escape(recording.stem)
    bids_stem = re.escape(re.sub(r"_(i?eeg|psg)$", "", recording.stem))
    return _matching(recording.parent, [rf"{stem}\.txt", rf"{bids_stem}_events\.tsv", rf"{stem}(\.edf)?\.xml"])


def known_coding(hypnogram: Path) -> dict[str, str]:
    if re.fullmatch(r"ucddb\d+_stage\.txt", hypnogram.name, re.IGNORECASE):
        return parse_coding("ucddb")
    if hypnogram.name.casefold().endswith("events.tsv"):
        for sidecar in _bids_sidecars(hypnogram):
            if levels := _bids_levels(sidecar):
                return levels
    return {}


def _matching(folder: Path, patterns: list[str]) -> Iterator[Path]:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    for pattern in patterns:
        yield from (file for file in files if re.fullmatch(pattern, file.name, re.IGNORECASE) and file.is_file())


def _nsrr_folders(recording: Path) -> Iterator[Path]:
    """`edfs/shhs1/x.edf` has its stages in `annotations-events-nsrr/shhs1/`."""
    folder = recording.absolute().parent
    for parent in (folder, *folder.parents):
        if parent.name == "edfs":
            for form in ("nsrr", "profusion"):
                yield parent.with_name(f"annotations-events-{form}") / folder.relative_to(parent)


def _bids_sidecars(events: Path) -> Iterator[Path]:
    """Nearest first. A sidecar applies to every file below it that has all the parts of its name."""
    parts = set(events.stem.split("_"))
    for folder in events.absolute().parents[:_BIDS_DEPTH]:
        sidecars = [file for file in folder.glob("*events.json") if set(file.stem.split("_")) <= parts]
        yield from sorted(sidecars, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").exists():
            return


def _bids_levels(sidecar: Path) -> dict[str, str]:
    try:
        columns = json.loads(read_text(sidecar))
    except (ValueError, RecursionError):
        raise InputError(f"{sidecar.name}, which explains its numbers, is not valid JSON; mend or remove it") from None
    codings = []
    for column in columns.values() if isinstance(columns, dict) else ():
        levels = column.get("Levels") if isinstance(column, dict) else None
        coding = {}
        for code, meaning in levels.items() if isinstance(levels, dict) else ():
            description = meaning.get("Description") if isinstance(meaning, dict) else meaning
            if stage := stage_of_word(str(description)):
                coding[plain(code)] = stage
        codings += [coding] if "W" in coding.values() else []
    # Columns that number the stages differently leave the question open.
    return codings[0] if codings and all(coding == codings[0] for coding in codings) else {}
