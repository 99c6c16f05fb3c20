"""A simulated night on disk: the recording, its true hypnogram and its true events."""

import heapq
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ...core.errors import InputError
from ...core.stages import EPOCH_S
from . import breathing, equipment, eyes, heart, muscles
from .canvas import Stroke, paint
from .edf_file import write_edf
from .episodes import plan_episodes
from .montage import MONTAGES
from .rhythms import rhythms
from .settings import NightSettings
from .timeline import Timeline, TrueEvent
from .transients import Transients

__all__ = ["NightSettings", "write_night"]

_EARLIEST_BEDTIME = datetime(2025, 1, 1, 22, 15)


def write_night(path: Path | str, settings: NightSettings) -> None:
    """Writes `NAME.edf`, `NAME.hypnogram.csv` and `NAME.events.csv`: all three or none, and never over a file."""
    path = Path(path)
    if path.suffix.lower() != ".edf":
        raise InputError(f"{path} does not end in .edf; give a name such as night.edf")
    files = (path, path.with_suffix(".hypnogram.csv"), path.with_suffix(".events.csv"))
    path.parent.mkdir(parents=True, exist_ok=True)
    created: list[Path] = []
    try:
        for file in files:
            _claim(file)
            created.append(file)
        _write(Timeline(settings), *files)
        created.clear()
    except OSError as error:
        raise InputError(f"cannot write {path}; check the folder's permissions and free space") from error
    finally:
        for file in created:
            file.unlink()


def _claim(file: Path) -> None:
    try:
        file.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{file} exists already; choose another name, or remove it") from None


def _write(timeline: Timeline, recording: Path, hypnogram: Path, events: Path) -> None:
    leads = MONTAGES[timeline.settings.montage]
    rates_hz = {lead.label: lead.rate_hz or timeline.rate_hz for lead in leads}
    started_at = _EARLIEST_BEDTIME + timedelta(minutes=int(timeline.rng("bedtime").integers(75)))
    truth: list[TrueEvent] = []
    pages = paint(_strokes(timeline, rates_hz, truth), rates_hz, timeline.n_seconds)
    write_edf(recording, pages, leads=leads, rates_hz=rates_hz, started_at=started_at)

    rows = (f"{index * EPOCH_S:.0f},{stage}\n" for index, stage in enumerate(timeline.stages))
    hypnogram.write_text("onset_s,stage\n" + "".join(rows), encoding="utf-8")
    rows = (
        f"{event.onset_s:.2f},{event.duration_s:.2f},{event.event},{event.channel},{event.subtype}\n"
        for event in sorted(truth)
        if event.channel in rates_hz and event.onset_s + event.duration_s <= timeline.n_seconds
    )
    events.write_text("onset_s,duration_s,event,channel,subtype\n" + "".join(rows), encoding="utf-8")


def _strokes(timeline: Timeline, labels: Collection[str], truth: list[TrueEvent]) -> Iterator[Stroke]:
    """Everything that is drawn, in order of onset. `truth` is complete once they have all been taken."""
    episodes = plan_episodes(timeline)
    truth += [*episodes.leg_movements, *breathing.breathing_truth(timeline, episodes)]
    transients = Transients(timeline, episodes.arousals, truth)
    eyes_open, probe_on = eyes.draw_eyes_open(timeline), equipment.draw_probe_on(timeline, episodes)
    return heapq.merge(
        rhythms(timeline, eyes_open),
        transients.spindles(),
        transients.k_complexes(),
        transients.slow_waves(),
        transients.vertex_waves(),
        transients.sawtooth_waves(),
        transients.arousals(),
        eyes.blinks(timeline, eyes_open),
        eyes.rapid_movements(timeline, eyes_open),
        eyes.rolling_movements(timeline),
        muscles.chin_tone(timeline),
        muscles.chin_bursts(timeline, episodes),
        muscles.leg_movements(timeline, episodes),
        muscles.leg_near_misses(timeline),
        muscles.turns(timeline, episodes),
        breathing.breaths(timeline, episodes),
        breathing.oxygen(timeline, episodes, probe_on),
        heart.heartbeats(timeline, episodes),
        heart.pulse(timeline, episodes, probe_on),
        equipment.position(timeline, episodes),
        equipment.pops(timeline),
        equipment.cable_sway(timeline, episodes),
        *(equipment.electrode(timeline, label) for label in labels),
        key=lambda stroke: stroke.onset_s,
    )
