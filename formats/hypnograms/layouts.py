"""Where data sets keep the hypnogram of a recording, and what their numbers mean."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.stages import UNSCORED
from ...core.text_files import read_start, read_text
from .labels import LIGHTS_ON_EPOCH, parse_coding, plain, stage_of_word
from .times import parse_seconds

_BIDS_DEPTH = 4  # root, subject, session, modality


def named_hypnograms(recording: Path) -> Iterator[Path]:
    """Files whose name says that they are this recording's hypnogram, ours first."""
    stem = re.escape(recording.stem)
    patterns = [
        rf"{stem}\.hypnogram\.csv",
        rf"{stem}[._-](hypnogram|hypno|stages?|sleepscoring)\.(csv|tsv|txt|edf|xml|xlsx)",  # UCDDB and HMC among them
        rf"{stem}-nsrr\.xml",
        rf"{stem}-profusion\.xml",
    ]
    if sleep_edf := re.fullmatch(r"(S[CT]\d{4}\w)\w-PSG", recording.stem, re.IGNORECASE):
        patterns.append(rf"{sleep_edf[1]}\w-Hypnogram\.edf")  # the eighth character stands for the scorer
    for folder in (recording.parent, *_nsrr_folders(recording)):
        yield from _matching(folder, patterns)


def possible_hypnograms(recording: Path) -> Iterator[Path]:
    """Files that hold the stages in CAP, BIDS and scoring programs, and something else in other data sets."""
    stem = re.escape(recording.stem)
    bids_stem = re.escape(re.sub(r"_(i?eeg|psg)$", "", recording.stem))
    patterns = [rf"{stem}\.txt", rf"{bids_stem}_events\.tsv", rf"{stem}(\.edf)?\.xml", rf"{stem}_scores\.xml"]
    patterns += [rf"{stem}\.{suffix}" for suffix in ("rml", "annot", "eannot", "hyp", "xlsx", "tsv", "csv")]
    return (path for path in _matching(recording.parent, patterns) if path.name != recording.name)


def known_coding(hypnogram: Path) -> dict[str, str]:
    if re.fullmatch(r"ucddb\d+_stage\.txt", hypnogram.name, re.IGNORECASE):
        return parse_coding("ucddb")
    if hypnogram.suffix.lower() in (".annot", ".eannot"):
        return {plain(LIGHTS_ON_EPOCH): UNSCORED}
    if hypnogram.suffix.lower() == ".hyp" and read_start(hypnogram, 9) == b"time_base":  # Elan, which Visbrain writes
        return parse_coding("rk") | {"-2": UNSCORED}
    if description := _visbrain_description(hypnogram):
        return {plain(code): stage for name, code in description.items() if (stage := stage_of_word(name))}
    if hypnogram.name.casefold().endswith("events.tsv"):
        for sidecar in _bids_sidecars(hypnogram):
            if levels := _bids_levels(sidecar):
                return levels
    return {}


def known_epoch_s(hypnogram: Path) -> float | None:
    return parse_seconds(_visbrain_description(hypnogram).get("time", ""))


def _visbrain_description(hypnogram: Path) -> dict[str, str]:
    """Lines such as `time 1.0`, for the seconds in each value, and `N2 2`."""
    path = hypnogram.parent / f"{hypnogram.stem}_description.txt"
    lines = read_text(path).split("\n")[:100] if path.is_file() else []
    pairs = (re.fullmatch(r"(\w[\w ]{0,30}?)[\s:=,;]+(-?\d[\w., ]{0,20})", line.strip()) for line in lines)
    return {pair[1].casefold(): pair[2] for pair in pairs if pair}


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
