"""Scores a night in one call."""

import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..core.channels import Role
from ..core.errors import InputError
from ..core.limits import MAX_AGE_YEARS
from ..core.montage import Montage
from ..dashboard.report.page import write_report
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.night.folder import NightFolder
from ..formats.night.origin import Origin, source_files, write_origin
from ..formats.recording import Recording
from ..formats.recordings.array import ArraySource
from ..formats.recordings.mne_raw import RawReader
from ..models.folder import load_model
from ..models.interface import SignalModel
from ..processor.analyses.catalogue import load_analyses
from ..processor.offline import score_into
from ..processor.offline_inputs import open_night, prepare
from ..processor.setup import Setup
from .scored_night import ScoredNight, read_scored_night

if TYPE_CHECKING:
    from mne.io import BaseRaw

_PATHS = str | os.PathLike


def score(
    x: "str | Path | Sequence[str | Path] | Recording | BaseRaw | ArrayLike",
    rate_hz: float | None = None,
    labels: str | Sequence[str] | None = None,
    *,
    unit: str | None = None,
    roles: Mapping[str, str | Sequence[str]] | None = None,
    hypnogram: str | Path | None = None,
    coding: str | None = None,
    age_years: float | None = None,
    stager: SignalModel | str | Path = "stager",
    out: str | Path | None = None,
) -> ScoredNight:
    """Scores one night, as the command `score` does.

    Args:
        x: The path of a recording, of a folder that is one night, or of a hypnogram; a list of one night's files; a
            `Recording`; an MNE `Raw`; or an array with the shape (channels, samples), in which NaN is a gap.
        rate_hz: An array's samples a second.
        labels: An array's channels, such as `["C4-M1", "SpO2"]`. Their roles are guessed from these.
        unit: The true unit of the EEG, EOG and EMG channels: "V", "mV", "uV" or "nV". An array's default is "uV".
        roles: Labels by role, in place of the guess: `{"eeg": "Ch1", "eog": ["Ch2", "Ch3"]}`.
        hypnogram: A file of stages to use in place of the stager's.
        coding: What bare numbers in a hypnogram mean, as for `read_hypnogram`.
        age_years: The sleeper's age.
        stager: A model's folder, or a model from `load_model` or `wrap_model`.
        out: Keeps the night's folder, as a new folder in this one. Otherwise nothing stays on the disk.

    Raises:
        InputError: The input cannot be scored. The message names the cause and the remedy.

    Example:
        >>> night = score("night.edf")
        >>> night.stages[:3], night.summary.sleep["total_sleep_min"]
        (['W', 'W', 'N1'], 402.5)
    """
    if age_years is not None and not 0 <= age_years <= MAX_AGE_YEARS:
        raise InputError(f"an age of {age_years:g} is out of range; give 0 to {MAX_AGE_YEARS} years")
    montage = Montage(_labels_by_role(roles or {}), unit)
    source = _open(x, rate_hz, labels, unit)
    model = load_model(stager) if isinstance(stager, _PATHS) else stager
    night = prepare(
        source,
        Setup([model], montage, analyses=load_analyses()),
        hypnogram=Path(hypnogram) if hypnogram else None,
        options=HypnogramOptions(coding),
        age_years=age_years,
    )
    name = (source if isinstance(source, Path) else source.path.absolute()).stem
    with tempfile.TemporaryDirectory(prefix="somnoscope-") as scratch:
        path, _, notices = score_into(Path(out or scratch) / name, night.recording, night.engine, night.given.records())
        write_report(NightFolder(path))
        if out and isinstance(x, _PATHS) and Path(x).is_file():
            write_origin(path, Origin(files=source_files([Path(x)])))  # so that `review` finds the signals
        return read_scored_night(NightFolder(path), notices, is_kept=bool(out))


def _open(x: Any, rate_hz: float | None, labels: str | Sequence[str] | None, unit: str | None) -> Recording | Path:
    files = list(x) if isinstance(x, list | tuple) and x and all(isinstance(each, _PATHS) for each in x) else None
    is_raw = "mne" in sys.modules and isinstance(x, sys.modules["mne"].io.BaseRaw)
    if not (files or is_raw or isinstance(x, _PATHS | Recording)):
        return Recording._of(ArraySource(x, rate_hz, labels, unit or "uV"), Path("array"))
    if rate_hz is not None or labels is not None:
        raise InputError("rate_hz and labels describe an array; leave them out, and choose channels with roles")
    if isinstance(x, _PATHS):
        return open_night([Path(x)])
    if isinstance(x, Recording):
        return x
    return Recording(files) if files else Recording._of(RawReader(Path("raw"), x), Path("raw"))


def _labels_by_role(roles: Mapping[str, str | Sequence[str]]) -> dict[Role, Sequence[str]]:
    if unknown := [role for role in roles if role not in list(Role)]:
        raise InputError(f"{unknown[0]!r} is no role; use one of {', '.join(Role)}")
    return {Role(role): [labels] if isinstance(labels, str) else labels for role, labels in roles.items()}
