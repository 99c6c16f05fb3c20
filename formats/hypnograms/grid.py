"""Puts a file's marks on the epoch grid, and refuses whatever could be a stage and would be lost."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import accumulate, pairwise

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram, Lights
from ...core.limits import MAX_DURATION_S
from ...core.stages import EPOCH_S, UNSCORED
from .labels import CODING_HELP, LIGHTS_ON_EPOCH, is_number, stages_of
from .lights import lights_of, seconds_of, switch_of, switches_in
from .marks import Mark, MarkList
from .times import DAY_S, Clock

_EPOCH_RANGE_S = (1, 300)
_USUAL_EPOCHS_S = (20.0, 10.0, 5.0, 4.0)
_SHARE_ON_GRID = 0.9  # a recorder that was paused leaves a few odd steps


def to_hypnogram(source: MarkList, *, coding: Mapping[str, str], epoch_s: float | None) -> Hypnogram:
    for length_s in (epoch_s, source.epoch_s):
        if length_s is not None and not _EPOCH_RANGE_S[0] <= length_s <= _EPOCH_RANGE_S[1]:
            raise InputError(f"an epoch cannot last {length_s:g} s; give a length from 1 to 300 s")
    stage_of = stages_of((mark.label for mark in source.marks), {**source.coding, **coding})
    # Wearables write L for light sleep, but then they have no N1 or N2.
    has_lit_epochs = LIGHTS_ON_EPOCH not in stage_of and bool({"N1", "N2"} & set(stage_of.values()))
    if has_lit_epochs:
        stage_of[LIGHTS_ON_EPOCH] = UNSCORED
    marks = sorted(source.marks, key=lambda mark: mark.onset)
    if source.onsets_in_epochs:
        if not (source.epoch_s or epoch_s):
            _refuse_seconds_as_epochs(marks)
        length_s = source.epoch_s or epoch_s or EPOCH_S
        marks = [
            mark._replace(onset=mark.onset * length_s, duration_s=None if switch_of(mark.label) else length_s)
            for mark in marks
        ]
    epoch_s = epoch_s or source.epoch_s or (EPOCH_S if source.onsets_in_epochs else None)
    marks = [mark._replace(onset=mark.onset + source.offset_s) for mark in marks]
    for mark in marks:
        if not (abs(mark.onset) <= MAX_DURATION_S and 0 <= (mark.duration_s or 0) <= MAX_DURATION_S - mark.onset):
            raise InputError(f"{mark.place} has a time outside 0 to {MAX_DURATION_S} s; give times in seconds")
    switches = switches_in(marks)
    marks = [mark for mark in marks if mark.label in stage_of or not switch_of(mark.label)]
    staged = [mark for mark in marks if stage_of.get(mark.label, UNSCORED) != UNSCORED]
    if not staged:
        _refuse_without_stages(marks, stage_of)
    # A night that is unscored throughout still has a length.
    timed = staged or marks
    grid = _Grid(timed[0].onset, _epoch_length(timed, epoch_s))
    if not any(mark.duration_s for mark in timed):
        # A row stands for one of the file's own epochs, which may be several of those that are asked for.
        in_usual_epochs = len(timed) > 1 and all(_whole(mark.onset - timed[0].onset, EPOCH_S) for mark in timed)
        own = _Grid(timed[0].onset, max(grid.epoch_s, source.epoch_s or EPOCH_S * in_usual_epochs))
        marks = _with_durations(marks, stage_of, own)
    stages = _fill(marks, stage_of, grid)
    if "NREM" in stages and {"N1", "N2", "N3"} & set(stages):
        raise InputError("it has both NREM and N1, N2 or N3; keep to one set of stages, or give --coding 'NREM=?'")
    duration_s = len(stages) * grid.epoch_s
    for switch, moment in source.stated_lights:
        time_s = seconds_of(moment, source.clock_at_zero, duration_s, name=f"its lights {switch}")
        if switch == "off" and isinstance(moment, Clock) and time_s + source.offset_s >= duration_s:
            raise InputError(f"its lights off, at {moment}, is after its last stage; give seconds, or the 24-hour time")
        switches.append((time_s + source.offset_s, switch))
    lights = lights_of(switches, duration_s)
    if stage_of.get(LIGHTS_ON_EPOCH) == UNSCORED and lights == Lights():
        lights = _between_lit_epochs(marks, stage_of, grid)
    return Hypnogram(tuple(stages), grid.epoch_s, lights, source.notes)


def _refuse_seconds_as_epochs(marks: list[Mark]) -> None:
    """A list with one value a second would pass for a scoring of many days."""
    changes = [later.onset for mark, later in pairwise(marks) if later.label != mark.label]
    in_steps = any(not any(number % step for number in changes) for step in (20, 30))
    if len(marks) * EPOCH_S > MAX_DURATION_S or (len(marks) * EPOCH_S > 2 * DAY_S and changes and in_steps):
        raise InputError(
            f"its {len(marks)} values would last {len(marks) * EPOCH_S / 3600:.0f} h as epochs of 30 s; "
            "give the seconds in each with --epoch, such as --epoch 1 for one value a second"
        )


def _between_lit_epochs(marks: list[Mark], stage_of: Mapping[str, str], grid: "_Grid") -> Lights:
    """The night is what lies between the epochs with the lights on. Any within it are only unscored."""
    lit = [epochs for mark in marks if mark.label == LIGHTS_ON_EPOCH and (epochs := grid.epochs(mark))]
    dark = [grid.epochs(mark) for mark in marks if stage_of.get(mark.label, UNSCORED) != UNSCORED]
    if not dark:
        return Lights()
    off = max((epochs.stop for epochs in lit if epochs.stop <= dark[0].start), default=None)
    on = min((epochs.start for epochs in lit if epochs.start >= dark[-1].stop), default=None)
    return Lights(off and off * grid.epoch_s, on and on * grid.epoch_s)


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
        raise InputError(
            f"its stages come every {commonest:g} s, not in epochs of {wanted_s:g} s; leave out --epoch, or use a "
            "length that fits"
        )
    if commonest == 1:
        raise InputError("its times are 1 apart; head the column 'epoch' if it counts epochs, or give --epoch 1")
    if all(mark.duration_s for mark in marks) and all(_whole(span, 1) for span in spans):
        raise InputError(
            "its stages do not change at the ends of epochs; if it was scored by the second, give --epoch 1"
        )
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
        # Marks come in order, so whatever is already filled from here on is one earlier mark's.
        if epochs and epochs.start < len(stages) and stages[epochs.start] != stage:
            raise InputError(
                f"{mark.place} gives {stage} to the epoch at {mark.onset:g} s, which has another stage already; "
                "keep one scoring, with one stage for each epoch"
            )
        if epochs:
            stages += [UNSCORED] * (epochs.start - len(stages))
            stages += [stage] * (epochs.stop - len(stages))
    _refuse_unknown_stages([mark for mark in marks if mark.duration_s and mark.label not in stage_of], stages, grid)
    for mark in marks:
        if stage_of.get(mark.label) == UNSCORED and grid.holds(mark):
            stages += [UNSCORED] * (grid.epochs(mark).stop - len(stages))
    if not stages:
        raise InputError("it has no whole epoch after the recording's start; check that the two belong together")
    return stages


def _refuse_unknown_stages(unknown: list[Mark], stages: list[str], grid: _Grid) -> None:
    """A label that mostly fills whole epochs without a stage is taken for an unknown stage, not for an event."""

    n_scored = [0, *accumulate(stage != UNSCORED for stage in stages)]

    def fills_hole(mark: Mark) -> bool:
        epochs = grid.epochs(mark)
        is_hole = n_scored[min(epochs.start, len(stages))] == n_scored[min(epochs.stop, len(stages))]
        return grid.count(mark) > 0 and grid.holds(mark) and is_hole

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
            f"say what each means with --coding: {CODING_HELP}; if it is a title or a count, remove it"
        )
    label = mark.label[:40]
    return InputError(
        f"{mark.place} has {label!r}, which is no known stage; if it stands for an epoch, say which stage with "
        f"--coding '{label}=STAGE', where STAGE is W, N1, N2, N3, REM or ?; else remove it"
    )
