"""Roles guessed from channel labels."""

import re
import unicodedata
from collections.abc import Iterable

from .channels import Role

SCALP_ELECTRODE = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|[1-9]|10)")
_PREFIXES = {"eeg", "eog", "emg", "pol", "ref", "le", "avg"}

# Matched in order against the label's words in lower case. The first rules keep derived channels out.
_RULES = [
    (role, re.compile(rf"\b({pattern})"))
    for role, pattern in [
        (Role.OTHER, r"imp|quality|stat|marker|event|trig|stim|limit|phase|inductance|resp rate|pleth|wave"),
        (Role.OTHER, r"temp\b|light|batt|voltage|ref eeg ref|cal\b|sum\b|aux\b|acc|transit|(fore)?arm\b|fds\b"),
        (Role.SPO2, r"s[ap] ?[o0]2|osat|saturation|sat\b|oxygen"),
        (Role.PULSE, r"pulse|puls\b|heart ?rate|h ?r\b|pr\b|bpm"),
        (Role.POSITION, r"(body ?)?pos(ition)?\b|body$|lage\b"),
        (Role.SNORE, r"snor|sound|mic\b|microphone|schnarch|ronfl"),
        (Role.ECG, r"e[ck]g"),
        (Role.EOG, r"[hvlr]?eog|[lr]oc\b|e[12]\b|(left|right) ?eye|eye\b"),
        (Role.LEG, r"(emg ?|left|right|[lr])?leg|[lr]at[12]?\b|(emg)?tib|plm|jambe|bein|[ds]x[12]\b"),
        (Role.CHIN, r"(emg)?chin|[lrc]chin|submental|menton|kinn|emg"),
        (Role.EFFORT, r"thor|tho\b|chest|abd|ribcage|effort|rip\b(?! flow)|torace|addome"),
        (Role.AIRFLOW, r"(air|[cnx])?flow|flusso|nasal|oro|therm|cannula|new air|ptaf|npt\b"),
        (Role.REFERENCE, r"^(eeg |pol )?[am][12]( ref| le| avg)?$|^(eeg )?(m1 ?m2|a1 ?a2)$"),
    ]
]
_TYPE_ROLES = {"eeg": Role.EEG, "eog": Role.EOG, "emg": Role.CHIN, "ecg": Role.ECG}


def words(label: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return re.findall(r"[a-z0-9]+", plain)


def electrodes(label: str) -> list[str]:
    """`EEG C4:A1` gives c4 and a1; `POL C3-Ref`, an electrode against the amplifier's reference, gives c3 alone."""
    names = [word.removeprefix("eeg") for word in words(label) if word not in _PREFIXES]
    joined = len(names) == 1 and re.fullmatch(rf"({SCALP_ELECTRODE.pattern})(?P<to>[am][12]|[cfo]z)", names[0])
    return [joined[1], joined["to"]] if joined else names


def guess_role(label: str, unit: str = "", declared_type: str = "") -> Role:
    """`declared_type` is what a stream's description calls the channel; it decides when the label says nothing."""
    if unit.strip().casefold() in ("ohm", "kohm", "ω", "kω"):
        return Role.OTHER
    text = " ".join(words(label))
    for role, pattern in _RULES:
        if pattern.search(text):
            return role
    names = electrodes(label)
    if "eeg" in text or (names and SCALP_ELECTRODE.fullmatch(names[0])):
        return Role.EEG
    return _TYPE_ROLES.get(declared_type.strip().lower(), Role.OTHER)


def unique_labels(labels: Iterable[str]) -> list[str]:
    """A repeated label gets ` #2`, ` #3`, ...; a blank one becomes the channel's number."""
    unique: dict[str, None] = {}
    for number, label in enumerate(labels, start=1):
        name, repeat = label or str(number), 1
        while name in unique:
            repeat += 1
            name = f"{label or number} #{repeat}"
        unique[name] = None
    return list(unique)
