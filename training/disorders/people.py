"""People with a diagnosis and their experts' hypnograms, from the CAP Sleep Database and the Dreem Open Datasets."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.stages import HUMAN_STAGES, UNSCORED
from ...core.summary import DISORDERS
from ...formats.hypnograms.grid import to_hypnogram
from ...formats.hypnograms.marks import Mark, MarkList
from ...formats.hypnograms.reading import read_hypnogram
from ...models.disorder_features import Codes, codes_of, first_scored_length
from ..csv_columns import read_columns
from ..public_names import HEALTHY, diagnosis_of

CLASSES = (HEALTHY, *DISORDERS)
LEAST_PEOPLE = 4  # of each class in CAP: with fewer, some inner fold would have to learn it from nobody

_DOD_STAGES = dict(zip("W123R", HUMAN_STAGES, strict=True))


@dataclass(frozen=True)
class Person:
    name: str
    source: str  # cap or dod
    diagnosis: str
    scorings: tuple[Codes, ...]  # of one night, by different experts


def read_people(folder: Path) -> list[Person]:
    """From `cap/`, and `dod/` if it is there. Other diagnoses, and nights without an hour of sleep, are left out."""
    people = [
        person
        for person in (*_cap(folder / "cap"), *_dod(folder / "dod" / "hypnograms.csv"))
        if person.diagnosis in CLASSES and all(map(first_scored_length, person.scorings))
    ]
    counts = Counter(person.diagnosis for person in people if person.source == "cap")
    for name in CLASSES:
        if counts[name] < LEAST_PEOPLE:
            raise InputError(
                f"{folder / 'cap'} has {counts[name]} people of the group {name!r}, and {LEAST_PEOPLE} are needed; "
                "give the folder that holds the whole of cap/, as `fetch cap` writes it"
            )
    return people


def _cap(folder: Path) -> Iterator[Person]:
    """Either the tables `subjects.csv` and `events.csv`, or PhysioNet's files, whose names give the diagnosis."""
    if not (folder / "subjects.csv").is_file():
        for path in sorted(folder.glob("*.txt")):
            if diagnosis := diagnosis_of(path):
                yield Person(path.stem, "cap", diagnosis, (codes_of(read_hypnogram(path).stages),))
        return
    marks = defaultdict(list)
    events = read_columns(folder / "events.csv", "record", "onset_s", "duration_s", "event")
    for record, onset_s, duration_s, event in events:
        try:
            marks[record].append(Mark(f"{record} at {onset_s} s", event, float(onset_s), float(duration_s)))
        except ValueError:
            raise InputError(f"{folder / 'events.csv'} has a time of {record} that is no number; mend it") from None
    for record, diagnosis in read_columns(folder / "subjects.csv", "record", "diagnosis"):
        if record in marks:
            stages = to_hypnogram(MarkList(marks[record]), coding={}, epoch_s=None).stages
            yield Person(record, "cap", diagnosis, (codes_of(stages),))


def _dod(path: Path) -> Iterator[Person]:
    scorings = defaultdict(list)
    for record, diagnosis, stages in read_columns(path, "record", "diagnosis", "stages") if path.is_file() else ():
        codes = codes_of([_DOD_STAGES.get(character, UNSCORED) for character in stages])
        scorings[record, "sdb" if diagnosis == "apnea" else diagnosis].append(codes)
    for (record, diagnosis), codes in scorings.items():
        yield Person(record, "dod", diagnosis, tuple(codes))
