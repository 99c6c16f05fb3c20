"""From the words and numbers in a file to stage names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from ...core.errors import InputError
from ...core.stages import UNSCORED

_WORDS = {
    "W": "w wk wake awake waking wakefulness s0 n0 eveil veille wach wakker veglia vigilia despierto",
    "N1": "n1 s1 nrem1 nonrem1 nr1",
    "N2": "n2 s2 nrem2 nonrem2 nr2",
    "N3": "n3 s3 nrem3 nonrem3 nr3 n4 s4 nrem4 nonrem4 nr4 n34 s34",
    "REM": "r rem rems paradoxical paradoxal",
    "NREM": "n nr nrem nrems nonrem",
    UNSCORED: "? u uns unscored unscorable unstaged notscored nostage unknown undefined indeterminate none na nan null "
    "m mt mvt movement movementtime a art artifact artefact artefakt bewegung",
}
_STAGE_OF_WORD = {word: stage for stage, words in _WORDS.items() for word in words.split()} | {"": UNSCORED}
LIGHTS_ON_EPOCH = "L"  # Luna's label for an epoch with the lights on
_NUMBERED = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "34": "N3"}
_STAGE_WORD = "stage|stade|stadium|stadio|fase"
# Sirenia adds an X to the stage of an epoch with an artefact.
_DECORATED = re.compile(rf"(?:sleep|sommeil)?(?P<stage>{_STAGE_WORD})?(?P<core>.*?)(?:sleep)?(?:(?<=wake)x|(?<=rem)x)?")
_NUMBER = re.compile(r"([+-]?\d{1,9})(?:[.,]0*)?")

CODINGS = {
    "aasm": "0=W,1=N1,2=N2,3=N3,4=REM,-1=?,-2=?",
    "rk": "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,9=?,-1=?",
    "ucddb": "0=W,1=REM,2=N1,3=N2,4=N3,5=N3,6=?,7=?,8=?",
}
CODING_HELP = "aasm (0 W, 1-3 N1-N3, 4 REM), rk (0 W, 1-4 S1-S4, 5 REM), ucddb, or pairs such as 1=W,2=NREM,3=REM"


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """Text without case, accents, spaces or punctuation; a whole number without padding or decimals."""
    text = unicodedata.normalize("NFKD", text).strip().casefold().replace("−", "-")
    if number := _NUMBER.fullmatch(text):
        return str(int(number[1]))
    if re.fullmatch(r"[+-]?\d*[.,]\d+", text):
        return text
    return "".join(character for character in text if character.isalnum() or character == "?")


def is_number(label: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(label)))


@lru_cache(maxsize=1024)
def stage_of_word(label: str) -> str | None:
    """The stage that a label names whatever the coding; None for a bare number, and for any other event."""
    match = _DECORATED.fullmatch(plain(label))
    if match is None or (not match["core"] and label.strip(" -")):
        return None
    if match["stage"] and match["core"] in _NUMBERED:
        return _NUMBERED[match["core"]]
    return _STAGE_OF_WORD.get(match["core"])


def names_a_stage(label: str) -> bool:
    return stage_of_word(label) not in (None, UNSCORED)


def parse_coding(coding: str) -> dict[str, str]:
    """A preset's name, or pairs such as `0=W,1=N1`, as a mapping from plain labels to stages."""
    mapping: dict[str, str] = {}
    for pair in re.split(r"[,;]", CODINGS.get(coding.strip().casefold(), coding).strip(" ,;")):
        label, _, name = pair.replace(":", "=").rpartition("=")
        stage = stage_of_word(name)
        if not plain(label) or not name.strip() or stage is None:
            raise InputError(f"cannot read {pair.strip()!r} as a coding; give --coding {CODING_HELP}")
        if mapping.setdefault(plain(label), stage) != stage:
            raise InputError(f"--coding gives {label.strip()!r} two meanings; keep one")
    return mapping


def stages_of(labels: Iterable[str], coding: Mapping[str, str]) -> dict[str, str]:
    """The stage of each label that has one."""
    stages = {label: coding.get(plain(label)) or stage_of_word(label) for label in set(labels)}
    unknown_numbers = {plain(label) for label, stage in stages.items() if stage is None and is_number(label)}
    # Beside the letters W and R, the digits can only be the old stages 1 to 4.
    lettered = {"1", "2", "3", "4"} if "REM" in stages.values() else {"1", "2"}
    if not coding and "W" in stages.values() and unknown_numbers <= lettered:
        stages = {label: stage or _NUMBERED.get(plain(label)) for label, stage in stages.items()}
    return {label: stage for label, stage in stages.items() if stage}
