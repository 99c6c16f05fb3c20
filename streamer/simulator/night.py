"""A simulated night on disk: the recording, its true hypnogram and its true events."""

import heapq
import tempfile
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ...core.errors import InputError
from ...core.stages import EPOCH_S
from . import breathing, equipment, eyes, heart, muscles
from .edf_file import write_edf
from .episodes import plan_episodes
from .mixing import Waveform, mix
from .montage import MONTAGES
from .plan import NightPlan, TrueEvent
from .rhythms import rhythms
from .settings import NightSettings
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
    _refuse_to_overwrite(files)
    try:
        # Even a kill leaves no half night under these names. The recording, which others wait for, comes last.
        with tempfile.TemporaryDirectory(prefix=".simulating-", dir=path.parent) as drafts:
            _write(NightPlan(settings), *(Path(drafts, file.name) for file in files))
            _refuse_to_overwrite(files)
            for file in reversed(files):
                Path(drafts, file.name).rename(file)
    except OSError as error:
        raise InputError(f"cannot write {path}; check the folder's permissions and free space") from error


def _refuse_to_overwrite(files: Collection[Path]) -> None:
    for file in files:
        if file.exists() or file.is_symlink():
            raise InputError(f"{file} exists already; choose another name, or remove it")


def _write(plan: NightPlan, recording: Path, hypnogram: Path, events: Path) -> None:
    leads = MONTAGES[plan.settings.montage]
    rates_hz = {lead.label: lead.rate_hz or plan.rate_hz for lead in leads}
    started_at = _EARLIEST_BEDTIME + timedelta(minutes=int(plan.rng("bedtime").integers(75)))
    truth: list[TrueEvent] = []
    segments = mix(_waveforms(plan, rates_hz, truth), rates_hz, plan.n_seconds)
    write_edf(recording, segments, leads=leads, rates_hz=rates_hz, started_at=started_at)

    rows = (f"{index * EPOCH_S:.0f},{stage}\n" for index, stage in enumerate(plan.stages))
    hypnogram.write_text("onset_s,stage\n" + "".join(rows), encoding="utf-8")
    rows = (
        f"{event.onset_s:.2f},{event.duration_s:.2f},{event.event},{event.channel},{event.subtype}\n"
        for event in sorted(truth)
        if event.channel in rates_hz and event.onset_s + event.duration_s <= plan.n_seconds
    )
    events.write_text("onset_s,duration_s,event,channel,subtype\n" + "".join(rows), encoding="utf-8")


def _waveforms(plan: NightPlan, labels: Collection[str], truth: list[TrueEvent]) -> Iterator[Waveform]:
    """Every waveform of the night, in order of onset. `truth` is complete once they have all been taken."""
    episodes = plan_episodes(plan)
    truth += [*episodes.leg_movements, *breathing.breathing_truth(plan, episodes)]
    transients = Transients(plan, episodes.arousals, truth)
    eyes_open = eyes.draw_eyes_open(plan)
    probe_on = equipment.draw_probe_on(plan, episodes)
    return heapq.merge(
        rhythms(plan, eyes_open),
        transients.spindles(),
        transients.k_complexes(),
        transients.slow_waves(),
        transients.vertex_waves(),
        transients.sawtooth_waves(),
        transients.arousals(),
        eyes.blinks(plan, eyes_open),
        eyes.rapid_movements(plan, eyes_open),
        eyes.rolling_movements(plan),
        muscles.chin_tone(plan),
        muscles.chin_bursts(plan, episodes),
        muscles.leg_movements(plan, episodes),
        muscles.leg_near_misses(plan),
        muscles.turns(plan, episodes),
        breathing.breaths(plan, episodes),
        breathing.oxygen(plan, episodes, probe_on),
        heart.heartbeats(plan, episodes),
        heart.pulse(plan, episodes, probe_on),
        equipment.position(plan, episodes),
        equipment.pops(plan),
        equipment.cable_sway(plan, episodes),
        equipment.loose_electrode(plan, episodes),
        *(equipment.electrode(plan, label) for label in labels),
        key=lambda waveform: waveform.onset_s,
    )
