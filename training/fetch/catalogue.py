"""The data sets, and which of their files belong to which person."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

PHYSIONET = "https://physionet.org/files"
CHECKSUMS_FILE = "SHA256SUMS.txt"

_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(\S+)\s*$", re.MULTILINE)


class RemoteFile(NamedTuple):
    path: str
    sha256: str
    is_signal: bool


@dataclass(frozen=True)
class DataSet:
    """Only paths that match `files` in full are fetched, so a list of checksums cannot make us write elsewhere."""

    folder: str
    files: str  # with the groups `cohort` and `number`, which name the person, and `signal`
    order: Callable[[str, int], tuple]
    credit: str

    def files_by_person(self, checksums: str) -> list[list[RemoteFile]]:
        people = defaultdict(list)
        for sha256, path in _CHECKSUM_LINE.findall(checksums):
            if found := re.fullmatch(self.files, path, re.ASCII):
                place = self.order(found["cohort"], int(found["number"]))
                people[place].append(RemoteFile(path, sha256.lower(), is_signal=found["signal"] is not None))
        return [sorted(people[place]) for place in sorted(people)]


def _cohort_by_cohort(cohort: str, number: int) -> tuple:
    return cohort, number


def _one_of_each_in_turn(cohort: str, number: int) -> tuple:
    """So that a few people already cover the diagnoses, beginning with a healthy one."""
    return number, cohort != "n", cohort


DATA_SETS = {
    "sleep-edf": DataSet(
        "sleep-edfx/1.0.0",
        r"sleep-(?:cassette|telemetry)/(?P<cohort>SC4|ST7)(?P<number>\d\d)\d\w\w-(?:(?P<signal>PSG)|Hypnogram)\.edf",
        _cohort_by_cohort,
        "Sleep-EDF Expanded (Kemp et al. 2000)",
    ),
    "cap": DataSet(
        "capslpdb/1.0.0",
        r"(?P<cohort>n|brux|ins|narco|nfle|plm|rbd|sdb)(?P<number>\d{1,3})\.(?:(?P<signal>edf)|txt)",
        _one_of_each_in_turn,
        "the CAP Sleep Database (Terzano et al. 2001)",
    ),
    "ucddb": DataSet(
        "ucddb/1.0.0",
        r"(?P<cohort>ucddb)(?P<number>\d{3})(?:(?P<signal>\.rec)|_stage\.txt|_respevt\.txt)",
        _cohort_by_cohort,
        "St Vincent's University Hospital / University College Dublin Sleep Apnea Database",
    ),
}
