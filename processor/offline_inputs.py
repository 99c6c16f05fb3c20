"""From what a user gives for one night to an engine that is ready to score it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..formats.hypnograms.given import Given, given_alone, given_with
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.hypnograms.reading import holds_stages
from ..formats.recording import Recording
from ..formats.recordings.readers import format_names, reader_for
from .engine import Engine
from .offline import engine_for
from .setup import Setup


class Prepared(NamedTuple):
    recording: Recording | None  # None for a hypnogram alone
    engine: Engine
    given: Given


def open_night(paths: Sequence[Path]) -> Recording | Path:
    """A file that holds no signal comes back as its path, since it may be a hypnogram."""
    path, *others = paths
    if others:
        return Recording(paths)
    if path.is_file() and reader_for(path) is None:
        return path
    recording = Recording(path)
    return recording if recording.channels else path


def prepare(
    source: Recording | Path,
    setup: Setup,
    *,
    hypnogram: Path | None,
    options: HypnogramOptions,
    age_years: float | None,
) -> Prepared:
    if isinstance(source, Recording):
        source.require_samples()
        if not hypnogram and (options.epoch_s is not None or options.times):
            raise InputError("--epoch and --times describe a hypnogram; give it with --hypnogram, or leave them out")
        given = given_with(source, hypnogram, options)
        return Prepared(source, engine_for(source, setup, hypnogram=given.hypnogram, age_years=age_years), given)
    if hypnogram:
        raise InputError(
            f"{source} is not an {format_names()} recording; give --hypnogram with one, or the hypnogram alone"
        )
    try:
        given = given_alone(source, options)
    except InputError as error:
        if holds_stages(source):
            raise
        raise InputError(f"{source} is not an {format_names()} recording, and fails as a hypnogram: {error}") from None
    models = [setup.disorder_model] if setup.disorder_model else []
    return Prepared(None, Engine([], models=models, hypnogram=given.hypnogram, about={"age_years": age_years}), given)
