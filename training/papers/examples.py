"""Labelled windows. Their inputs stay in one file on the disk, so the data may be larger than memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.state import State
from ...models.papers.model import Floats
from ..metrics import Labels
from ..progress import with_progress
from ..run import Run
from .nights import Night

_BATCH = 64


class Example(NamedTuple):
    inputs: Floats
    label: int
    phase: int = 0  # of the cyclic alternating pattern: 0 is B, and 1 to 3 are A1 to A3


@dataclass(frozen=True)
class Examples:
    """`rows`, `night_numbers`, `labels` and `phases` have one entry for each example."""

    store: Floats
    nights: Sequence[Night]
    rows: Labels
    night_numbers: Labels
    labels: Labels
    phases: Labels

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: NDArray[np.bool_] | Labels | slice) -> "Examples":
        columns = ("rows", "night_numbers", "labels", "phases")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    def inputs(self) -> Floats:
        """Reads them into memory."""
        return np.asarray(self.store[self.rows])

    def batches(self) -> Iterator["Examples"]:
        return (self[start : start + _BATCH] for start in range(0, len(self), _BATCH))

    def mapped(self, function: Callable[[Floats], Floats]) -> Floats:
        return np.concatenate([function(batch.inputs()) for batch in self.batches()])

    def used_nights(self) -> list[Night]:
        return [self.nights[number] for number in np.unique(self.night_numbers)]


def collect(nights: Sequence[Night], read: Callable[[Night], Iterable[Example]], path: Path, run: Run) -> Examples:
    """Writes the inputs to `path`. A resumed run skips the nights that are already there."""
    parts = []
    size = 0
    path.touch()
    with path.open("r+b") as file:
        for night in with_progress(nights, "Reading"):
            part = run.load(night.name)
            if part is None or size + part["bytes"] > path.stat().st_size:
                file.seek(size)
                run.save(night.name, part := _write(file, read(night)))
            parts.append(part)
            size += part["bytes"]
    if not size:
        raise InputError("no night has a good window in the stages that this recipe reads; check --eeg and --coding")
    labels, phases = np.concatenate([part["columns"] for part in parts]).T
    shape = next(part["shape"] for part in parts if part["bytes"])
    numbers = np.repeat(np.arange(len(parts)), [len(part["columns"]) for part in parts])
    store = np.memmap(path, np.float32, "r", shape=(len(labels), *shape))
    return Examples(store, nights, np.arange(len(labels)), numbers, labels, phases)


def _write(file: BinaryIO, examples: Iterable[Example]) -> State:
    columns = []
    shape = ()
    size = 0
    for inputs, label, phase in examples:
        size += file.write(inputs.tobytes())
        columns.append((label, phase))
        shape = inputs.shape
    file.flush()
    return {"columns": np.array(columns, np.int64).reshape(-1, 2), "shape": list(shape), "bytes": size}
