"""Runs the engine over a folder of scored recordings, or a stager over feature tables."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ..core.errors import InputError
from ..core.hypnogram import Hypnogram
from ..core.records import Epoch, Result, Window
from ..core.scoring import Scoring
from ..core.stages import RODENT_STAGES, UNSCORED
from ..formats.hypnograms.options import HypnogramOptions
from ..formats.recording import Recording
from ..formats.scored_events.reading import ScoredEvents, scored_events_of
from ..models.card import Card
from ..models.interface import SignalModel
from ..models.stager.model import Stager
from ..processor.engine import Engine
from ..processor.setup import Setup
from .evaluation import Evaluation, StagedNight, piece_starts
from .evaluation_events import ComparedNight, OurNight
from .evaluation_sleep import Answers
from .labels import labels_of, regrouped, stage_set_of
from .persons import name_in
from .progress import say, with_progress
from .recordings import find_recordings, find_scored_recordings
from .scorer_indices import ScorerNight
from .stager.staging import stage_nights
from .stager.tables import read_tables
from .table_files import find_tables

_CHUNK_S = 120.0


def evaluate(
    folder: Path,
    stager: SignalModel,
    setup: Setup,
    *,
    options: HypnogramOptions | None = None,
    piece_s: float | None = None,
    also_scored: Collection[str] = (),
) -> Evaluation:
    """Recordings go through the live engine.

    With `piece_s`, a new engine starts cold that often, and no events are compared. `also_scored` are kinds of event
    that the scorer looked for in every night that has a file of events.
    """
    card = stager.card
    if paths := find_tables(folder):
        if options and options.has_lights:
            raise InputError("feature tables have no clock; leave out --lights-off and --lights-on")
        nights = read_tables(paths, folder, card, setup.montage)
        return Evaluation(stage_nights(cast(Stager, stager), nights, piece_s=piece_s), card.classes, card.window_s)
    events = {} if piece_s else _scored_events(folder, also_scored)
    hypnograms = {
        scored.path: scored.hypnogram(options, epoch_s=card.window_s)
        for scored in find_scored_recordings(folder, of_other_use=events)
    }
    is_rodent = hypnograms and stage_set_of([each.stages for each in hypnograms.values()]) == RODENT_STAGES
    classes = RODENT_STAGES if is_rodent else card.classes
    setup = replace(setup, models=[stager])
    staged = []
    compared = []
    simulated = False
    for path in with_progress(sorted({*hypnograms, *events}), "Scoring"):
        name = name_in(folder, path)
        recording = Recording(path)
        recording.require_samples()
        simulated |= recording.simulated
        hypnogram = hypnograms.get(path)
        if path in events:
            ours, epochs = _score_whole(recording, setup, hypnogram)
            recorded_s = recording.duration_s - sum(duration_s for _, duration_s in recording.gaps)
            in_bed = hypnogram and hypnogram.only_in_bed()
            scorer = ScorerNight.from_file(events[path], in_bed, recorded_s, also_scored=also_scored)
            compared.append(ComparedNight(name, ours, scorer))
            if ours.stages_by != "stager":
                continue
        else:
            epochs = _stage_in_pieces(recording, setup, card.window_s, piece_s)
        if hypnogram:
            staged.append(_staged_night(name, _answers(epochs, recording, card), hypnogram, classes))
    return Evaluation(staged, classes, card.window_s, simulated, compared)


def _scored_events(folder: Path, also_scored: Collection[str]) -> dict[Path, ScoredEvents]:
    """All are read before any night is scored, so that a bad file is refused at once."""
    found = {}
    for path in find_recordings(folder):
        scored = scored_events_of(Recording(path))
        for note in scored.notes:
            say(note)
        if scored.kinds or (also_scored and scored.has_file):
            found[path] = scored
    return found


def _score_whole(recording: Recording, setup: Setup, hypnogram: Hypnogram | None) -> tuple[OurNight, list[Epoch]]:
    """The scorer's stages are used only where the stager has nothing to read."""
    engine = _engine(recording, setup)
    stages_by = "stager" if engine.header.stager else "scorer" if hypnogram else None
    if stages_by == "scorer":
        engine = _engine(recording, setup, hypnogram=hypnogram)
    elif hypnogram:
        for marker in hypnogram.lights.markers():
            engine.apply(marker)
    scoring = Scoring(engine.header)
    epochs = []
    measured: set[str] = set()
    for result in _results(recording, engine, recording.duration_s):
        scoring.add(result)
        if isinstance(result, Epoch):
            epochs.append(result)
        elif isinstance(result, Window):
            measured.update(name for name, value in result.measures.items() if value)
    events = list(scoring.events.standing().in_order())
    return OurNight(events, engine.summary(complete=True).indices, frozenset(measured), stages_by), epochs


def _stage_in_pieces(recording: Recording, setup: Setup, epoch_s: float, piece_s: float | None) -> Iterator[Epoch]:
    n_epochs = _count_epochs(recording, epoch_s)
    starts = piece_starts(n_epochs, epoch_s, piece_s)
    for first in starts:
        engine = _engine(recording, setup, start_s=first * epoch_s)
        if engine.header.stager is None:
            raise InputError(f"{recording.path} has no EEG to stage; name one with --eeg, or remove the recording")
        results = _results(recording, engine, min(first + starts.step, n_epochs) * epoch_s)
        yield from (result for result in results if isinstance(result, Epoch))


def _answers(epochs: Iterable[Epoch], recording: Recording, card: Card) -> Answers:
    n_epochs = _count_epochs(recording, card.window_s)
    probabilities = np.full((n_epochs, len(card.classes)), np.nan)
    warming_up = np.zeros(n_epochs, bool)
    for epoch in epochs:
        number = round(epoch.onset_s / card.window_s)
        if epoch.probabilities and number < n_epochs:
            probabilities[number] = [epoch.probabilities[name] for name in card.classes]
            warming_up[number] = epoch.warming_up
    return Answers(card.classes, probabilities, warming_up)


def _staged_night(name: str, answers: Answers, hypnogram: Hypnogram, classes: Sequence[str]) -> StagedNight:
    probabilities = regrouped(answers.probabilities, answers.classes, classes)
    # Only the epochs that were recorded count: Sleep-EDF's hypnograms run on past the signal.
    padded = [*hypnogram.stages, *[UNSCORED] * len(probabilities)][: len(probabilities)]
    return StagedNight(name, labels_of(padded, classes), probabilities, answers, hypnogram.lights)


def _count_epochs(recording: Recording, epoch_s: float) -> int:
    return int(recording.duration_s / epoch_s + 1e-6)


def _engine(recording: Recording, setup: Setup, *, hypnogram: Hypnogram | None = None, start_s: float = 0.0) -> Engine:
    try:
        return setup.engine(recording.channels, hypnogram=hypnogram, start_s=start_s)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None


def _results(recording: Recording, engine: Engine, end_s: float) -> Iterator[Result]:
    for onset_s in np.arange(engine.header.start_s, end_s, _CHUNK_S).tolist():
        yield from engine.process(recording.read(onset_s, min(onset_s + _CHUNK_S, end_s)))
    yield from engine.finish()
