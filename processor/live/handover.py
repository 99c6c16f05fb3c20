"""Takes over the night that a bed's last processor left open. All of this blocks, so it runs in the background."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...core.beds import bed_slug
from ...core.errors import InputError
from ...formats.night.files import is_being_written
from ...formats.night.folder import NightFolder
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


def take_over(bed: str, open_source: Callable[[], Source], resources: Resources) -> Handover:
    """Resumes the source's open night, if there is one. Nights that other sources left open are closed."""
    source = open_source()
    handover = Handover(source)
    for folder in _recent_nights(bed, resources):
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
    return handover


def has_open_night(bed: str, resources: Resources) -> bool:
    return any(not folder.has_ended() for folder in _recent_nights(bed, resources)[:1])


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
