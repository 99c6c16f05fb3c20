"""One night of a study, as a worker scores it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...core.errors import NO_ROOM_ERRNOS, InputError
from ...formats.hypnograms.options import HypnogramOptions
from ...formats.night.folder import NightFolder
from ...formats.night.origin import Origin, source_files, write_origin
from ...formats.night.study_table import StudyRow, night_row
from ...formats.recordings.study import Night
from ..exports import export_night
from ..options import EngineChoices

if TYPE_CHECKING:
    from ...processor.setup import Setup

_setups: list[tuple[EngineChoices, "Setup"]] = []


@dataclass(frozen=True)
class Job:
    night: Night
    choices: EngineChoices
    hypnogram: Path | None
    hypnograms: HypnogramOptions
    age_years: float | None

    @property
    def flags(self) -> tuple[str, ...]:
        """Those that change the result."""
        values = {"hypnogram": self.hypnogram, "age": self.age_years}
        flags = [flag for flag in self.choices.flags() if not flag.startswith("--device=")]
        flags += [f"--{name}={value}" for name, value in values.items() if value is not None]
        return (*flags, *self.hypnograms.flags())


class Scored(NamedTuple):
    row: StudyRow
    notices: list[str]


def score_job(job: Job, folder: Path, setup: "Setup") -> Scored:
    """Writes the night and its report into `folder`, which is new."""
    from ...processor.offline import score_into
    from ...processor.offline_inputs import open_night, prepare

    source = open_night(job.night.files)
    origin = Origin(files=source_files(job.night.files), flags=job.flags)
    night = prepare(source, setup, hypnogram=job.hypnogram, options=job.hypnograms, age_years=job.age_years)
    cueing = setup.cueing(night.engine)
    folder, summary, notices = score_into(folder, night.recording, night.engine, night.given.records(), cueing)
    export_night(folder, with_signal=False)
    write_origin(folder, origin)
    return Scored(night_row(NightFolder(folder)), [*notices, *summary.cautions])


def try_job(task: tuple[Job, Path]) -> Scored | str:
    """For a worker. It returns what is wrong with this night, and raises what would be wrong with every night."""
    job, folder = task
    if not _setups or _setups[0][0] != job.choices:
        _setups[:] = [(job.choices, job.choices.setup())]
    try:
        return score_job(job, folder, _setups[0][1])
    except InputError as error:
        return str(error)
    except OSError as error:
        if error.errno in NO_ROOM_ERRNOS:
            raise
        return f"{error.filename or job.night.files[0]}: {error.strerror}; check the path and its permissions"
    except Exception as error:  # a fault of ours, or of a user's own analysis, which the other nights may not meet
        return f"{job.night.files[0]}: {type(error).__name__}: {error}; score it alone to see where"


def try_row(folder: Path) -> StudyRow | str:
    try:
        return night_row(NightFolder(folder))
    except (InputError, OSError, ValueError) as error:
        return f"{folder} cannot be read ({error}); remove it, and resume again"
