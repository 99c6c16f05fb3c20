"""Runs a stager over a folder of scored recordings or feature tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ..core.errors import InputError
from ..core.records import Epoch, Result
from ..core.stages import RODENT_STAGES, UNSCORED
from ..formats.recording import Recording
from ..models.interface import SignalModel
from ..models.stager.model import Stager
from ..processor.setup import Setup
from .evaluation import Evaluation, StagedNight, piece_starts
from .evaluation_sleep import Answers
from .labels import labels_of, regrouped, stage_set_of
from .progress import with_progress
from .recordings import ScoredRecording, find_scored_recordings
from .stager.staging import stage_nights
from .stager.tables import read_tables
from .table_files import find_tables

_CHUNK_S = 120.0


def evaluate(
    folder: Path, stager: SignalModel, setup: Setup, *, coding: str | None = None, piece_s: float | None = None
) -> Evaluation:
    """Recordings go through the live engine. With `piece_s`, a new engine starts cold that often."""
    card = stager.card
    if paths := find_tables(folder):
        nights = read_tables(paths, folder, card, setup.montage)
        return Evaluation(stage_nights(cast(Stager, stager), nights, piece_s=piece_s), card.classes, card.window_s)
    recordings = find_scored_recordings(folder)
    truths = [scored.hypnogram(epoch_s=card.window_s, coding=coding).stages for scored in recordings]
    classes = RODENT_STAGES if stage_set_of(truths) == RODENT_STAGES else card.classes
    setup = replace(setup, models=[stager])
    staged = []
    for scored, truth in with_progress(list(zip(recordings, truths, strict=True)), "Staging"):
        answers = _answers(scored, setup, card.classes, card.window_s, piece_s)
        probabilities = regrouped(answers.probabilities, card.classes, classes)
        # Only the epochs that were recorded count: Sleep-EDF's hypnograms run on past the signal.
        padded = [*truth, *[UNSCORED] * len(probabilities)][: len(probabilities)]
        staged.append(StagedNight(scored.name, labels_of(padded, classes), probabilities, answers))
    simulated = any(Recording(scored.path).simulated for scored in recordings)
    return Evaluation(staged, classes, card.window_s, simulated)


def _answers(
    scored: ScoredRecording, setup: Setup, classes: Sequence[str], epoch_s: float, piece_s: float | None
) -> Answers:
    recording = Recording(scored.path)
    recording.require_samples()
    n_epochs = int(recording.duration_s / epoch_s + 1e-6)
    probabilities = np.full((n_epochs, len(classes)), np.nan)
    warming_up = np.zeros(n_epochs, bool)
    starts = piece_starts(n_epochs, epoch_s, piece_s)
    for first in starts:
        for result in _results(recording, setup, first * epoch_s, min(first + starts.step, n_epochs) * epoch_s):
            if isinstance(result, Epoch) and result.probabilities:
                epoch = round(result.onset_s / epoch_s)
                probabilities[epoch] = [result.probabilities[name] for name in classes]
                warming_up[epoch] = result.warming_up
    return Answers(classes, probabilities, warming_up)


def _results(recording: Recording, setup: Setup, start_s: float, end_s: float) -> Iterator[Result]:
    try:
        engine = setup.engine(recording.channels, start_s=start_s)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None
    if engine.header.stager is None:
        raise InputError(f"{recording.path} has no EEG to stage; name one with --eeg, or remove the recording")
    for onset_s in np.arange(start_s, end_s, _CHUNK_S).tolist():
        yield from engine.process(recording.read(onset_s, min(onset_s + _CHUNK_S, end_s)))
    yield from engine.finish()
