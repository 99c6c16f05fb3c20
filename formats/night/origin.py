"""Which files a scored night was made from, and with which flags."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

ORIGIN = ".origin"  # JSON, but not named so: the dashboard serves those, and a path can name the patient
_SAMPLED_BYTES = 2**16


class SourceFile(NamedTuple):
    path: str  # absolute
    size: int
    digest: str  # of its beginning and its end


class Origin(BaseModel):
    format_version: Literal[1] = 1
    files: tuple[SourceFile, ...]
    flags: tuple[str, ...] = ()


def source_files(paths: Sequence[Path]) -> tuple[SourceFile, ...]:
    found = []
    for path in paths:
        size = path.stat().st_size
        with path.open("rb") as file:
            sampled = file.read(_SAMPLED_BYTES)
            file.seek(max(0, size - _SAMPLED_BYTES))
            sampled += file.read(_SAMPLED_BYTES)
        found.append(SourceFile(str(full_path(path)), size, hashlib.sha256(sampled).hexdigest()[:32]))
    return tuple(found)


def write_origin(night: Path, origin: Origin) -> None:
    # Through `json`, which can write a path that is not Unicode.
    (night / ORIGIN).write_text(json.dumps(origin.model_dump()), encoding="ascii")


def read_origin(night: Path) -> Origin | None:
    """None for a live night, and for one that an earlier release scored."""
    try:
        return Origin.model_validate(json.loads((night / ORIGIN).read_bytes()))
    except (OSError, ValueError):
        return None


def full_path(path: Path) -> Path:
    """The same from any working folder. A link keeps its own name, since two nights may link to one file."""
    return path.parent.resolve() / path.name
