"""What people gave with a night: its stages and its lights, from flags, its hypnogram and its own annotations."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.hypnogram import Hypnogram, Lights
from ...core.records import Marker, Notice
from ..recording import Recording
from .edf_annotations import marks_of
from .lights import chosen_lights, lights_of, switches_in
from .options import HypnogramOptions
from .reading import in_usual_epochs, read_with_clock
from .times import clock_of


@dataclass(frozen=True)
class Given:
    hypnogram: Hypnogram | None
    lights: Lights
    notes: tuple[str, ...]

    def records(self) -> list[Notice | Marker]:
        """For the beginning of the night's log."""
        return [*(Notice(time_s=0, text=text) for text in self.notes), *self.lights.markers()]


def given_with(recording: Recording, path: Path | None, options: HypnogramOptions) -> Given:
    """The hypnogram at `path` is checked against the recording. Flags outrank its lights, and those the recording's."""
    hypnogram = None
    if path:
        # A recording's own annotations belong to it, even if it was cut short.
        duration_s = None if path.resolve() == recording.path.resolve() else recording.duration_s
        hypnogram, _ = read_with_clock(path, options, started_at=recording.started_at, duration_s=duration_s)
    stated = [hypnogram.lights] if hypnogram else []
    notes = hypnogram.notes if hypnogram else ()
    try:
        stated.append(lights_of(switches_in(marks_of(recording.annotations)), recording.duration_s))
    except InputError:
        notes += ("The recording's annotations cannot be read, so any lights off and on among them are not used.",)
    start = clock_of(recording.started_at) if recording.started_at else None
    lights = chosen_lights(options, stated, start=start, duration_s=recording.duration_s)
    return _given(hypnogram, lights, notes)


def given_alone(path: Path, options: HypnogramOptions) -> Given:
    """A hypnogram that has no recording."""
    hypnogram, start = read_with_clock(path, options, started_at=None, duration_s=None)
    lights = chosen_lights(options, [hypnogram.lights], start=start, duration_s=hypnogram.duration_s)
    return _given(hypnogram, lights, hypnogram.notes)


def hypnogram_of(
    recording: Recording, path: Path, options: HypnogramOptions, *, epoch_s: float | None = None
) -> Hypnogram:
    """To train or test a model with epochs of `epoch_s`. Epochs outside the lights of the flags are unscored."""
    hypnogram = None
    if epoch_s and options.epoch_s is None:
        with suppress(InputError):  # a list without times has the model's epochs, if those fit
            hypnogram = given_with(recording, path, replace(options, epoch_s=epoch_s)).hypnogram
    hypnogram = hypnogram or given_with(recording, path, options).hypnogram
    assert hypnogram is not None
    if epoch_s and hypnogram.epoch_s % epoch_s:
        note = f"Epochs of {hypnogram.epoch_s:g} s become ones of {epoch_s:g} s, by the stage that fills most."
        hypnogram = replace(hypnogram, notes=(*hypnogram.notes, note))
    hypnogram = hypnogram.in_epochs_of(epoch_s or hypnogram.epoch_s)
    return hypnogram.only_in_bed() if options.has_lights else hypnogram


def _given(hypnogram: Hypnogram | None, lights: Lights, notes: tuple[str, ...]) -> Given:
    if lights != Lights():
        since = "the start" if lights.off_s is None else f"lights off, at {round(lights.off_s / 60, 1):g} min,"
        until = "the end" if lights.on_s is None else f"lights on, at {round(lights.on_s / 60, 1):g} min"
        notes += (f"The time in bed is from {since} to {until}.",)
    return Given(hypnogram and in_usual_epochs(replace(hypnogram, lights=lights)), lights, notes)
