"""Puts a file's marks on the epoch grid, and refuses whatever could be a stage and would be lost."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram
from ...core.limits import MAX_DURATION_S
from ...core.stages import EPOCH_S, UNSCORED
from .labels import CODING_HELP, is_number, plain, stages_of
from .scoring import Mark, Scoring

_EPOCH_RANGE_S = (1, 300)
_USUAL_EPOCHS_S = (20.0, 10.0, 5.0, 4.0)
_SHARE_ON_GRID = 0.9  # a recorder that was paused leaves a few odd steps


def to_hypnogram(scoring: Scoring, *, coding: Mapping[str, str], epoch_s: float | None) -> Hypnogram:
    if epoch_s is not None and not _EPOCH_RANGE_S[0] <= epoch_s <= _EPOCH_RANGE_S[1]:
        raise InputError(f"an epoch cannot last {epoch_s:g} s; give a length from 1 to 300 s")
    stage_of = stages_of((mark.label for mark in scoring.marks), {**scoring.coding, **coding})
    marks = sorted(scoring.marks, key=lambda mark: mark.onset)
    if scoring.onsets_in_epochs:
        length_s = scoring.epoch_s or epoch_s or EPOCH_S
        marks = [mark._replace(onset=mark.onset * length_s, duration_s=length_s) for mark in marks]
        epoch_s = epoch_s or length_s
    for mark in marks:
        if not (abs(mark.onset) <= MAX_DURATION_S and 0 <= (mark.duration_s or 0) <= MAX_DURATION_S - mark.onset):
            raise InputError(f"{mark.place} has a time outside 0 to {MAX_DURATION_S} s; give times in seconds")
    staged = [mark for mark in marks if stage_of.get(mark.label, UNSCORED) != UNSCORED]
    if not staged:
        _refuse_without_stages(marks, stage_of)
    # A night that is unscored throughout still has a length.
    timed = staged or marks
    grid = _Grid(timed[0].onset, _epoch_length(timed, epoch_s))
    if not any(mark.duration_s for mark in timed):
        # A row stands for one of the file's own epochs, which may be several of those that are asked for.
        in_usual_epochs = len(timed) > 1 and all(_whole(mark.onset - timed[0].onset, EPOCH_S) for mark in timed)
        own = _Grid(timed[0].onset, max(grid.epoch_s, EPOCH_S * in_usual_epochs))
        marks = _with_durations([mark for mark in marks if not plain(mark.label).startswith("light")], stage_of, own)
    stages = _fill(marks, stage_of, grid)
    if "NREM" in stages and {"N1", "N2", "N3"} & set(stages):
        raise InputError("it has both NREM and N1, N2 or N3; keep to one set of stages, or give --coding 'NREM=?'")
    return Hypnogram(tuple(stages), grid.epoch_s)


class _Grid:
    """Scoring may begin in mid-epoch of the recording; its epochs then move to the nearest ones."""

    def __init__(self, first_onset_s: float, epoch_s: float) -> None:
        self._first_onset_s = first_onset_s
        self.epoch_s = epoch_s
        self._first_index = math.floor(first_onset_s / epoch_s + 0.5)

    def epochs(self, mark: Mark) -> range:
        start = self._first_index + round((mark.onset - self._first_onset_s) / self.epoch_s)
        return range(max(start, 0), max(start + self.count(mark), 0))

    def count(self, mark: Mark) -> int:
        return int(self.holds(mark)) if mark.duration_s is None else math.floor(mark.duration_s / self.epoch_s + 0.5)

    def holds(self, mark: Mark) -> bool:
        return _whole(mark.onset - self._first_onset_s, self.epoch_s) and _whole(mark.duration_s or 0, self.epoch_s)


def _whole(span_s: float, epoch_s: float) -> bool:
    return abs(math.remainder(span_s, epoch_s)) <= epoch_s / 25


def _epoch_length(marks: list[Mark], wanted_s: float | None) -> float:
    spans = [later.onset - mark.onset for mark, later in pairwise(marks)] + [m.duration_s or 0 for m in marks[:-1]]
    spans = [round(span, 3) for span in spans if span > 1e-3] or [marks[-1].duration_s or wanted_s or EPOCH_S]
    commonest = Counter(spans).most_common(1)[0][0]
    own = (commonest, min(spans)) if 1 < commonest < 2 * EPOCH_S else ()
    for epoch_s in (wanted_s,) if wanted_s else (EPOCH_S, *own, *_USUAL_EPOCHS_S):
        fitting = sum(span > epoch_s / 2 and _whole(span, epoch_s) for span in spans)
        if epoch_s >= _EPOCH_RANGE_S[0] and fitting >= _SHARE_ON_GRID * len(spans):
            return float(epoch_s)
    if wanted_s:
        raise InputError(f"its stages come every {commonest:g} s, not in epochs of {wanted_s:g} s; use that length")
    raise InputError(
        f"its times, often {commonest:g} s apart, fit no epoch length; give seconds, with no thousands separator"
    )


def _with_durations(marks: list[Mark], stage_of: Mapping[str, str], grid: _Grid) -> list[Mark]:
    """Without durations, a file lists either every epoch, with holes unscored, or only the changes of stage."""
    rows = [mark for mark in marks if stage_of.get(mark.label, UNSCORED) != UNSCORED or grid.holds(mark)]
    staged_onsets = {mark.onset for mark in rows if stage_of.get(mark.label, UNSCORED) != UNSCORED}
    rows = [row for row in rows if stage_of.get(row.label, UNSCORED) != UNSCORED or row.onset not in staged_onsets]
    repeats_s = [later.onset - row.onset for row, later in pairwise(rows) if row.label == later.label]
    every_epoch = any(round(step_s / grid.epoch_s) == 1 for step_s in repeats_s)
    if len(repeats_s) >= max(len(rows) // 2, 1) and min(repeats_s) > _EPOCH_RANGE_S[1]:
        raise InputError(f"it repeats a stage every {min(repeats_s):g} s; give times in seconds, not in samples or ms")
    ends = [None if every_epoch else later.onset for later in rows[1:]] + [None]
    return [
        row._replace(duration_s=grid.epoch_s if end is None else max(end - row.onset, grid.epoch_s))
        for row, end in zip(rows, ends, strict=True)
    ]


def _fill(marks: list[Mark], stage_of: Mapping[str, str], grid: _Grid) -> list[str]:
    stages: list[str] = []
    for mark in marks:
        stage = stage_of.get(mark.label)
        epochs = grid.epochs(mark)
        if stage in (None, UNSCORED):
            continue
        # Marks come in order, so whatever is already filled from here on is an overlap.
        overlap = stages[epochs.start : epochs.stop]
        if overlap.count(stage) < len(overlap):
            raise InputError(
                f"{mark.place} gives {stage} to the epoch at {mark.onset:g} s, which has another stage already; "
                "keep one scoring, with one stage for each epoch"
            )
        if epochs:
            stages += [UNSCORED] * (epochs.start - len(stages))
            stages[epochs.start : epochs.stop] = [stage] * len(epochs)
    _refuse_unknown_stages([mark for mark in marks if mark.duration_s and mark.label not in stage_of], stages, grid)
    for mark in marks:
        if stage_of.get(mark.label) == UNSCORED and grid.holds(mark):
            stages += [UNSCORED] * (grid.epochs(mark).stop - len(stages))
    if not stages:
        raise InputError("it has no whole epoch after the recording's start; check that the two belong together")
    return stages


def _refuse_unknown_stages(unknown: list[Mark], stages: list[str], grid: _Grid) -> None:
    """A label that mostly fills whole epochs without a stage is taken for an unknown stage, not for an event."""

    def fills_hole(mark: Mark) -> bool:
        epochs = grid.epochs(mark)
        return grid.count(mark) > 0 and grid.holds(mark) and set(stages[epochs.start : epochs.stop]) <= {UNSCORED}

    in_holes = list(filter(fills_hole, unknown))
    overall = Counter(mark.label for mark in unknown)
    filling = Counter(mark.label for mark in in_holes)
    for mark in in_holes:
        if filling[mark.label] >= overall[mark.label] / 2:
            raise _unknown_label(mark)


def _refuse_without_stages(marks: list[Mark], stage_of: Mapping[str, str]) -> None:
    unknown = [mark for mark in marks if mark.label not in stage_of]
    if unknown:
        raise _unknown_label(next((mark for mark in unknown if is_number(mark.label)), unknown[0]))
    if not any(mark.label for mark in marks):
        raise InputError("it holds no sleep stages; give a file with a stage for each epoch")


def _unknown_label(mark: Mark) -> InputError:
    if is_number(mark.label):
        return InputError(
            f"{mark.place} has the number {mark.label}, and labs number the stages differently; "
            f"say what each means with --coding: {CODING_HELP}"
        )
    label = mark.label[:40]
    return InputError(
        f"{mark.place} has {label!r}, which is no known stage; if it is one, say which with --coding '{label}=N2'"
    )
