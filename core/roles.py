"""What labels say: a channel's role, its electrodes, and the kind of an airflow sensor."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from .channels import Channel, Role
from .limits import MAX_CHANNELS

AirflowSensor = Literal["thermal", "pressure", "flow", "unknown"]

SCALP_ELECTRODE = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|[1-9]|10)")
MASTOIDS = ("m1", "m2", "a1", "a2")
_PREFIXES = {"eeg", "eog", "emg", "pol", "ref", "le", "avg"}
_IMPOSSIBLE_PLACE = re.compile(r"[bdgh]\d+|[ae]([3-9]|\d\d+)|c([7-9]|\d\d+)|f(1[1-9]|[2-9]\d)")
_FEWEST_SOCKETS = 4  # such labels, before a bed is taken for numbered


def _at_word_start(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})")


# Matched in order against the label's words in lower case. Labels are often cut off at 8 or 16 characters.
_RULES = [
    (role, _at_word_start(pattern))
    for role, pattern in [
        # About a signal, and not the signal itself.
        (Role.OTHER, r"imp|qual|stat|\w+stat(us)?\b|s[ap][o0]2 ?(sta?|q|ok|sig\w*|conf\w*)\b|\w*off(set)?\b"),
        (Role.OTHER, r"marker|event|[a-z]?trig|stim|light|batt|voltage|ref eeg ref|cal\b|aux\b|acc"),
        # Computed from a signal.
        (Role.OTHER, r"limit|\w*flow ?lim|flatten|phase|inductance|resp\w* ?rate|x?sum\b|\w*leak|tidal"),
        (Role.OTHER, r"pleth|ppg|wave|transit|varia|hrv|(puls\w*|pr|hr) ?(amp|wav|pleth|trans|var|int|press|tone|mod)"),
        (Role.OTHER, r"(abd|thor|chest|\w*flow)\w* amp(l\w*)?\b"),
        # Other sensors and other muscles.
        (Role.OTHER, r"(o2|oxygen) ?flow"),
        (Role.OTHER, r"temp(erature?)?\b|\w*c[o0]2|thermom|blood|(fore|[lr])?arms?\b|f[dc][sr]\b|edb\b|massett?er"),
        (Role.OTHER, r"delto|interco|diaph|bicep|flexor|extensor|emg (chest|thor|abd)|(chest|thor|abd)\w* emg"),
        (Role.PULSE, r"s[ap][o0]2 ?(pulse|hr|pr)\b"),
        (Role.SPO2, r"s[ap] ?[o0]2|o2? ?sat|satura|sat\b|sattig|oxygen"),
        (Role.PULSE, r"puls[eo]|puls\b|pouls|polso|heart ?rate|h ?r(ate)?\b|dhr\b|pr\b|bpm|herzfreq"),
        (Role.POSITION, r"(b|body ?|man)?pos(i[tzc]\w*|tion|tur\w*|sens\w*|dc\d*|\d)?\b|body$|(korper)?lage\b"),
        (Role.SNORE, r"[a-z]?snor|sound|mic(ro)?\b|mi[ck]ro(ph|f)on|phono\b|schnar|ronfl|ronq|russa|snurk"),
        (Role.ECG, r"e[ck]g"),
        (Role.EOG, r"[hvlr]?eog|(left|right|[lr]) ?eye|eye\b"),
        (Role.EOG, r"[lr]oc([am][12])?\b|^(eeg |pol )?e ?[12]([am][12])?\b"),
        (Role.LEG, r"(emg ?|left|right|[lr]t?)?leg|[lr]at[1-4ul]?\b|(emg|[lr])?tib|plm|[ds]x[12]\b"),
        (Role.LEG, r"jambe|bein|been\b|gamba|pierna"),
        (Role.CHIN, r"(emg|[lrc])?chin|subm|ment(on?|al\w*)\b|kinn|milo|mylo|[lrc]?emg|lower (left|right)"),
        (Role.CHIN, r"^(1 2|[12] f)$"),  # Nox
        (Role.AIRFLOW, r"(rip|effort) flow"),
        (Role.EFFORT, r"th?ora[xckz]|thor|th[ox]\b|chest|brust|rib ?cage|abd|ad+ome|bauch|v(th|ab)\b"),
        (Role.EFFORT, r"effort|rip\b|belt|resp(tho|abd|chest)"),
        (Role.AIRFLOW, r"\w*flow|flo\b|fluss|flu[xj]|debit|(new ?)?air\b|new a f|pneumo?(t|\b)|oro|oral|th?erm"),
        (Role.AIRFLOW, r"nasal|nas ?pr|n ?pres|can+ul|kanul|staudruck|ptaf|np(t|af)?\b|naf(\d|\b)"),
        (Role.REFERENCE, r"^(eeg |pol )?[am][12]( ref| le| avg| e[12]| cz| fpz)?$|^(eeg )?(m1 ?m2|a1 ?a2)$"),
    ]
]
_TYPE_ROLES = {"eeg": Role.EEG, "eog": Role.EOG, "emg": Role.CHIN, "ecg": Role.ECG}

_SENSOR_WORDS: dict[AirflowSensor, re.Pattern[str]] = {
    "thermal": _at_word_start(r"\w*therm|term[io]|th\b|t ?flow|pvdf"),
    "flow": _at_word_start(r"\w*pap|mask|pneum|c ?flow|flow \d+ms"),
    "pressure": _at_word_start(r"\w*pres|\w*druck|can+ul|kanul|ptaf|np(t|af)?\b|nasal ?p\b|naf2p|p ?flow"),
}
_SENSOR_UNITS: dict[AirflowSensor, re.Pattern[str]] = {
    "thermal": re.compile(r"(deg ?)?c"),
    "flow": re.compile(r"m?l (s|sec|m|min)|lpm"),
    "pressure": re.compile(r"[cm]m ?h2[o0]|[mu]bar|[hk]?pa"),
}
_USUALLY_THERMAL = _at_word_start(r"oro|oral|new ?a")  # only a thermal sensor reaches the mouth


def words(label: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return re.findall(r"[a-z0-9]+", plain)


def electrodes(label: str) -> list[str]:
    """`EEG C4:A1` gives c4 and a1; `POL C3-Ref`, an electrode against the amplifier's reference, gives c3 alone."""
    return list(_electrodes(label))


@lru_cache(maxsize=2 * MAX_CHANNELS)  # pairing compares every label of a dense cap with every other
def _electrodes(label: str) -> tuple[str, ...]:
    text = re.sub(r"\be ([12])\b", r"e\1", " ".join(words(label.removesuffix(repeat_mark(label)))))
    names = [word.removeprefix("eeg") for word in text.split() if word not in _PREFIXES]
    pair = rf"({SCALP_ELECTRODE.pattern}|e[12]|[lr]oc)(?P<to>[am][12]|[cfo]z)"
    joined = len(names) == 1 and re.fullmatch(pair, names[0])
    return (joined[1], joined["to"]) if joined else tuple(names)


def guess_role(label: str, unit: str = "", declared_type: str = "") -> Role:
    """`declared_type` is what a stream's description calls the channel; it decides when the label says nothing."""
    return recognised_role(label, unit) or _TYPE_ROLES.get(declared_type.strip().lower(), Role.OTHER)


def recognised_role(label: str, unit: str = "") -> Role | None:
    """None when the label says nothing. `other` is something known that is not scored, such as an impedance."""
    if unit.strip().casefold() in ("ohm", "kohm", "ω", "kω"):
        return Role.OTHER
    text = " ".join(words(label))
    for role, pattern in _RULES:
        if pattern.search(text):
            return Role.SPO2 if role is Role.PULSE and unit.strip() == "%" and "ox" in text else role
    names = electrodes(label)
    if "eeg" in text or (names and SCALP_ELECTRODE.fullmatch(names[0])):
        return Role.EEG
    return None


def airflow_sensor(label: str, unit: str = "", declared: str = "") -> AirflowSensor:
    """`flow` is linear: a pneumotachograph's or a CPAP machine's. `declared` is a channel's `sensor`."""
    text = " ".join(words(label))
    named = declared_sensor(label) or declared
    for sensor in _SENSOR_WORDS:
        if sensor == named:
            return sensor
    for sensor, pattern in _SENSOR_UNITS.items():
        if pattern.fullmatch(" ".join(words(unit))):
            return sensor
    return "thermal" if _USUALLY_THERMAL.search(text) else "unknown"


def declared_sensor(description: str) -> str:
    """A channel's `sensor` from free text, such as an EDF transducer field. Blank if the text names none."""
    text = " ".join(words(description))
    return next((sensor for sensor, pattern in _SENSOR_WORDS.items() if pattern.search(text)), "")


def socket_labels(channels: Sequence[Channel]) -> list[str]:
    """The labels that number an amplifier's sockets, such as A1 to D32. Among them, `C4` is no place on the head."""
    names = {channel.label: "".join(electrodes(channel.label)) for channel in channels}
    impossible = [name for name in names.values() if _IMPOSSIBLE_PLACE.fullmatch(name)]
    if len(impossible) < _FEWEST_SOCKETS:
        return []
    banks = {name[0] for name in impossible}
    return [label for label, name in names.items() if name[:1] in banks and name[1:].isdigit()]


def without_socket_roles(channels: Sequence[Channel]) -> list[Channel]:
    sockets = set(socket_labels(channels))
    return [replace(channel, role=Role.OTHER) if channel.label in sockets else channel for channel in channels]


def repeat_mark(label: str) -> str:
    """What `unique_labels` added to the label, or nothing."""
    found = re.search(r" #\d+$", label)
    return found[0] if found else ""


def unique_labels(labels: Iterable[str]) -> list[str]:
    """A repeated label gets ` #2`, ` #3`, ...; a blank one becomes the channel's number."""
    unique: dict[str, None] = {}
    for number, label in enumerate(labels, start=1):
        name = label or str(number)
        repeat = 1
        while name in unique:
            repeat += 1
            name = f"{label or number} #{repeat}"
        unique[name] = None
    return list(unique)
