"""Takes over the night that a bed's last processor left open. All of this blocks, so it runs in the background."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.beds import bed_slug
from ...core.errors import InputError
from ...core.records import CueSwitch
from ...formats.night.files import is_being_written
from ...formats.night.folder import LOG, NightFolder
from .device_source import MAX_GAP_S
from .night import LiveNight
from .resources import Resources
from .source import Source

log = logging.getLogger(__name__)

_NIGHTS_LOOKED_AT = 8


@dataclass(frozen=True)
class Handover:
    source: Source
    resumed: LiveNight | None = None
    finished: Path | None = None  # the source is a replay that has ended, and this is its night
    cues_are_stopped: bool = False  # in the night before, which a new one may only continue


def take_over(bed: str, open_source: Callable[[], Source], resources: Resources) -> Handover:
    """Resumes the source's open night, if there is one. Nights that other sources left open are closed."""
    source = open_source()
    handover = Handover(source)
    recent = _recent_nights(bed, resources)
    cues_are_stopped = bool(resources.setup.cue and recent and not source.replay and _has_just_stopped_cues(recent[0]))
    for folder in recent:
        is_ours = folder.header.source == source.identity
        is_taken = is_being_written(folder.path)
        # A stalled processor has lost its lease, so its night is taken. A night of another `monitor` is not.
        if is_taken and (resources.owner_token or not is_ours):
            continue
        if folder.has_ended():
            if is_ours and source.state == "ended":
                handover = Handover(source, finished=folder.path)
        elif is_ours and not handover.resumed and (night := _resume(folder, source, resources)):
            handover = Handover(source, resumed=night)
        else:
            resources.folder_worker.complete(folder.path)
    return replace(handover, cues_are_stopped=cues_are_stopped and not handover.resumed)


def has_open_night(bed: str, resources: Resources) -> bool:
    return any(not folder.has_ended() for folder in _recent_nights(bed, resources)[:1])


def _has_just_stopped_cues(folder: NightFolder) -> bool:
    """A restart, or a device that comes back changed, may begin a new night with the same sleeper."""
    if time.time() - (folder.path / LOG).stat().st_mtime > MAX_GAP_S:
        return False
    switches = [line for line in folder.lines() if line.startswith('{"kind":"cue_switch"')]
    return bool(switches) and CueSwitch.model_validate_json(switches[-1]).stopped


def _resume(folder: NightFolder, source: Source, resources: Resources) -> LiveNight | None:
    try:
        return LiveNight.resume(folder, source, resources.setup)
    except InputError as error:
        log.error("%s: cannot resume the night: %s", folder.header.bed, error)
        return None


def _recent_nights(bed: str, resources: Resources) -> list[NightFolder]:
    """The latest first."""
    folders = []
    for path in sorted((resources.out / bed_slug(bed)).glob("*/"), reverse=True)[:_NIGHTS_LOOKED_AT]:
        with contextlib.suppress(InputError):
            if (folder := NightFolder(path)).header.bed == bed:
                folders.append(folder)
    return folders
