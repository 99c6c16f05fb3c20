"""What the name of a file of Sleep-EDF or CAP says about its night."""

import re
from pathlib import Path

HEALTHY = "healthy"
PATIENT = "patient"

_NAMED = re.compile(r"(?P<cap>n|brux|ins|narco|nfle|plm|rbd|sdb)\d{1,3}|(?P<sleep_edf>SC4|ST7)\d{3}(\w\w-PSG)?")
_DIAGNOSES = {"n": HEALTHY, "ins": "insomnia", "narco": "narcolepsy", "SC4": HEALTHY, "ST7": PATIENT}


def data_set_of(path: Path) -> str | None:
    """Its name in `fetch`."""
    found = _NAMED.fullmatch(path.stem)
    return found and ("cap" if found["cap"] else "sleep-edf")


def diagnosis_of(path: Path) -> str | None:
    prefix = (found := _NAMED.fullmatch(path.stem)) and (found["cap"] or found["sleep_edf"])
    return _DIAGNOSES.get(prefix, prefix) if prefix else None
