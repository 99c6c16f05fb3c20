"""Whether a hypnogram is as long as its recording. One that is not would be scored against the wrong signal."""

from dataclasses import replace

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram
from ...core.stages import EPOCH_S, UNSCORED
from .labels import is_number, names_a_stage
from .marks import MarkList

_USUAL_EPOCHS_S = (30, 20, 60, 15, 10, 5, 4, 2, 1)
_SHARE_OF_LEEWAY = 0.005


def fitted(hypnogram: Hypnogram, source: MarkList, duration_s: float) -> Hypnogram:
    """The hypnogram, with a note if it covers only part of the recording. Raises if the two do not fit.

    Programs differ in what they do with the last epoch or two. Unscored rows may run past the end, as in Sleep-EDF.
    """
    leeway_s = _leeway_s(hypnogram.epoch_s, duration_s)
    scored = [number for number, stage in enumerate(hypnogram.stages) if stage != UNSCORED]
    scored_to_s = (scored[-1] + 1) * hypnogram.epoch_s if scored else 0.0
    is_long = scored_to_s - duration_s >= leeway_s
    is_short = duration_s - hypnogram.duration_s >= leeway_s
    if source.onsets_in_epochs:
        _check_list(hypnogram, source, duration_s, is_long=is_long, is_short=is_short)
    stages = (mark for mark in source.marks if names_a_stage(mark.label) or is_number(mark.label))
    first_s = source.offset_s + (0 if source.onsets_in_epochs else min((mark.onset for mark in stages), default=0))
    if -first_s >= leeway_s:
        raise InputError(
            f"its stages begin {_minutes(-first_s)} before the recording; check that the two belong together; "
            "if their clocks differ, give its times in seconds from the recording's start; "
            "if they agree, remove the rows from before that start"
        )
    if is_long and source.offset_s >= leeway_s:
        raise InputError(
            f"by the clock its stages run from {_minutes(first_s)} to {_minutes(scored_to_s)}, and the recording lasts "
            f"{_minutes(duration_s)}; check that the two belong together, and if their clocks differ, give its times "
            "in seconds from the recording's start"
        )
    if is_long:
        raise InputError(
            f"its stages run to {_minutes(scored_to_s)}, and the recording lasts {_minutes(duration_s)}; check that "
            "the two belong together, and if the recording was cut short, remove the rows after its end"
        )
    if not is_short:
        return hypnogram
    note = f"The hypnogram ends at {_minutes(hypnogram.duration_s)} of {_minutes(duration_s)}; the rest is unscored."
    return replace(hypnogram, notes=(*hypnogram.notes, note))


def _check_list(hypnogram: Hypnogram, source: MarkList, duration_s: float, *, is_long: bool, is_short: bool) -> None:
    """A file without times is as long as its epochs are taken to be."""
    n_rows = round(max(mark.onset for mark in source.marks)) + 1
    row_s = round((hypnogram.duration_s - source.offset_s) / n_rows)
    left_s = duration_s - source.offset_s
    nearest_s = min(_USUAL_EPOCHS_S, key=lambda epoch_s: abs(n_rows * epoch_s - left_s))
    another_fits = nearest_s != row_s and abs(n_rows * nearest_s - left_s) < max(nearest_s, left_s * _SHARE_OF_LEEWAY)
    another_fits &= source.epoch_s is None
    runs_over = hypnogram.duration_s - duration_s >= _leeway_s(hypnogram.epoch_s, duration_s)
    if not (is_long or (is_short and source.is_bare) or (runs_over and another_fits)):
        return
    if another_fits:
        remedy = f"if its epochs last {nearest_s} s, which would fit, give --epoch {nearest_s}"
    elif source.epoch_s is None:
        remedy = "if its epochs have another length, give it with --epoch"
    else:
        remedy = "check that the file is whole"
    if is_short:
        remedy += "; if it covers only a part, put a line such as 'Start time: 23:10:00' above the stages"
    elif not another_fits:
        remedy += "; if the recording was cut short, remove the rows after its end"
    raise InputError(
        f"its {n_rows} epochs of {row_s:g} s last {_minutes(n_rows * row_s)}, and the recording lasts "
        f"{_minutes(duration_s)}; {remedy}; else the two do not belong together"
    )


def _leeway_s(epoch_s: float, duration_s: float) -> float:
    return max(2 * max(epoch_s, EPOCH_S), _SHARE_OF_LEEWAY * duration_s)


def _minutes(seconds: float) -> str:
    return f"{round(seconds / 60, 1):g} min"
