"""`nights.csv`: a row for each recording that was scored into a folder, or that failed."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.records import Notice, Window
from ...core.text_files import printable, read_text
from .files import replace_file
from .folder import NightFolder
from .origin import full_path
from .tables import csv_text

STUDY_TABLE = "nights.csv"
_VERSION = 1
_FIRST = ("file", "night", "error")
_LAST = ("notices", "format_version")

StudyRow = dict[str, str | float]


def file_cell(files: Sequence[Path]) -> str:
    return printable(" + ".join(str(full_path(file)) for file in files))


def night_row(folder: NightFolder) -> StudyRow:
    """Without its `file` and `night`. What is unknown is blank."""
    header = folder.header
    summary = folder.summary()
    if summary is None:
        raise InputError(f"{folder.path} has no summary; run `report` on it")
    others = folder.records(without=("window", "estimate", "epoch", "event"))
    notices = [record.text for record in others if isinstance(record, Notice)]
    start = header.started_at
    cells = {
        "started_at": start and (start if header.date_is_known else start.time()).isoformat(timespec="seconds"),
        "simulated": int(summary.simulated),
        "stager": header.stager,
        **summary.sleep,
        **summary.indices,
        **{f"{name}_level": card.level for name, card in summary.disorders.items()},
        **_quality(folder),
        "notices": " ".join(dict.fromkeys([*notices, *summary.cautions])),
    }
    return {name: "" if value is None else value for name, value in cells.items()}


def _quality(folder: NightFolder) -> dict[str, float]:
    """For each role, the share of the night in which at least one of its leads was good."""
    header = folder.header
    roles = {label: header.channels[indices[0]].role for label, indices in header.leads.items()}
    good: Counter[str] = Counter()
    lost_fractions = []
    for window in folder.records(without=("estimate", "epoch", "event")):
        if isinstance(window, Window):
            grades = window.quality.items()
            labels = (label for label, grade in grades if grade == "good" and label not in window.doubtful)
            good.update({roles[label] for label in labels if label in roles})
            lost_fractions.append(window.lost_fraction)
    if not lost_fractions:
        return {}
    shares = {f"good_{role}_share": good[role] / len(lost_fractions) for role in roles.values()}
    return shares | {"lost_share": sum(lost_fractions) / len(lost_fractions)}


def read_study_table(out: Path) -> dict[str, StudyRow]:
    """By `file`. A file of that name which is not ours is refused, so that it is never overwritten."""
    path = out / STUDY_TABLE
    if not path.exists():
        return {}
    reader = csv.DictReader(io.StringIO(read_text(path)), restval="")
    with suppress(csv.Error):
        rows = list(reader)
        has_our_headings = tuple(reader.fieldnames or ())[: len(_FIRST)] == _FIRST
        if has_our_headings and all(row.get("format_version") == str(_VERSION) and None not in row for row in rows):
            return {row["file"]: {name: _value(name, cell) for name, cell in row.items()} for row in rows}
    raise InputError(f"{path} is not a table that this release wrote; move it away, or choose another --out")


def update_study_table(out: Path, rows: Mapping[str, StudyRow]) -> None:
    """`rows` are by `file`, and replace those of the same files. Rows whose nights have been removed go too."""
    kept = {file: row for file, row in read_study_table(out).items() if (out / str(row["night"]).lstrip("'")).exists()}
    merged = [row | {"file": file, "format_version": _VERSION} for file, row in sorted((kept | dict(rows)).items())]
    middle = dict.fromkeys(name for row in merged for name in row if name not in (*_FIRST, *_LAST))
    names = [*_FIRST, *middle, *_LAST]
    text = csv_text([names, *([row.get(name, "") for name in names] for row in merged)])
    replace_file(out / STUDY_TABLE, text.encode(errors="replace"))


def _value(name: str, cell: str) -> str | float:
    """A negative number must not come back as text, which would be escaped."""
    with suppress(ValueError):
        if cell.startswith("-") and name not in _FIRST:
            return float(cell)
    return cell
