"""Recordings through the engine at full speed, with no LSL or Redis."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.chunks import Chunk
from ..core.cues import NightCues
from ..core.errors import InputError
from ..core.hypnogram import Hypnogram
from ..core.records import WINDOW_S, Marker, NightEnded, Notice, Result
from ..core.summary import Summary
from ..formats.night.writer import NightWriter
from ..formats.recording import Recording, markers_of
from ..models.card import Card
from .engine import Engine
from .front_end import FrontEnd
from .model_feed import ModelWindow
from .setup import Setup
from .signal.framing import MAX_BLOCK_FRAMES

if TYPE_CHECKING:
    from .cueing.cueing import Cueing

_CHUNK_SAMPLES = 2_000_000  # of all channels together, read at a time


def engine_for(
    recording: Recording, setup: Setup, *, hypnogram: Hypnogram | None = None, age_years: float | None = None
) -> Engine:
    recording.require_samples()
    about = {
        "age_years": age_years,
        "started_at": recording.started_at,
        "date_is_known": recording.date_is_known,
        "simulated": recording.simulated,
        "planned_end_s": recording.duration_s,
    }
    try:
        return setup.engine(recording.channels, hypnogram=hypnogram, about=about)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None


def results_of(recording: Recording | None, engine: Engine) -> Iterator[list[Result]]:
    """The night's results, a few minutes at a time. Without a recording, those of the engine's given hypnogram."""
    return (results for _, results in _scored_chunks(recording, engine))


def _scored_chunks(recording: Recording | None, engine: Engine) -> Iterator[tuple[Sequence[Chunk], list[Result]]]:
    if recording:
        for chunks in recording.chunks(start_s=engine.header.start_s, chunk_s=_chunk_s(recording)):
            yield chunks, engine.process(chunks)
    yield [], engine.finish()


def windows_of(
    recording: Recording, card: Card, setup: Setup | None = None, *, is_human: bool = True
) -> Iterator[ModelWindow]:
    """Exactly the windows that a model with this card gets live, for training. `is_human` is as for `FrontEnd`."""
    recording.require_samples()
    channels, settings = (setup or Setup()).arrange(recording.channels)
    front = FrontEnd(channels, [card], settings, 0.0, is_human=is_human)
    for chunks in recording.chunks(chunk_s=_chunk_s(recording)):
        front.receive(chunks)
        for block in front.blocks():
            yield from front.feeds[0].process(block)
    for block in front.last_blocks(recording.duration_s):
        yield from front.feeds[0].process(block)


def score_into(
    path: Path,
    recording: Recording | None,
    engine: Engine,
    given: Sequence[Notice | Marker] = (),
    cueing: "Cueing | None" = None,
) -> tuple[Path, Summary, list[str]]:
    """Writes a night's folder at `path`, or beside it if that is taken. Returns the folder, summary and notices.

    `given` are the lights and the notices that are known before the night is scored.
    """
    markers = markers_of(recording) if recording else []
    writer = NightWriter.create(path, engine.header)
    notices = list(recording.notes) if recording else []
    try:
        engine.disorder_model.keep_in(writer.path)
        writer.append([Notice(time_s=0, text=text) for text in notices])
        writer.append([*given, *markers])
        for record in given:
            if isinstance(record, Marker):
                engine.apply(record)
            else:
                notices.append(record.text)
        writer.append(cueing.first_records() if cueing else [])
        for chunks, results in _scored_chunks(recording, engine):
            writer.append([*results, *(cueing.process(chunks, results) if cueing else [])])
            notices += [result.text for result in results if isinstance(result, Notice)]
        writer.append([NightEnded(time_s=engine.time_s)])
        if cueing:
            notices.append(NightCues(writer.folder.records()).describe())
        summary = engine.summary(complete=True)
        writer.write_summary(summary)
        writer.rewrite_tables()
    finally:
        writer.close()
    return writer.path, summary, notices


def _chunk_s(recording: Recording) -> float:
    return min(
        MAX_BLOCK_FRAMES * WINDOW_S, max(1, _CHUNK_SAMPLES // sum(channel.rate_hz for channel in recording.channels))
    )
