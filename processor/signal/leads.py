"""Which of a bed's channels the engine reads, and against which reference."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from ...core.channels import Channel, Role, microvolts_per_unit
from ...core.roles import electrodes
from .block import Lead

MIN_ELECTRICAL_RATE_HZ = 40.0  # slower EEG and EOG cannot be staged, and slower EMG is an envelope

_USUAL_COUNTS = {
    Role.EEG: 2,
    Role.EOG: 2,
    Role.CHIN: 1,
    Role.LEG: 2,
    Role.AIRFLOW: 2,
    Role.EFFORT: 2,
    Role.SPO2: 1,
    Role.PULSE: 1,
    Role.POSITION: 1,
    Role.ECG: 1,
}
_EEG_PREFERENCE = ["c4", "c3", "cz", "f4", "f3", "fz", "fpz", r"(fp|af|fc|f|c)\d+", "|1", "pz", r"o\w"]
_LEFT_EYES = ("e1", "loc")
_RIGHT_EYES = ("e2", "roc")


def choose_leads(
    channels: Sequence[Channel], *, preferred: Sequence[str] = (), counts: Mapping[Role, int] | None = None
) -> list[Lead]:
    """The best leads of each role: `preferred` labels first, in their order.

    `counts` asks for more than usual, of any role. The first lead is the one whose gaps are reported.
    """
    leads = []
    for role, count in (Counter(_USUAL_COUNTS) | Counter(counts or {})).items():
        slowest_hz = MIN_ELECTRICAL_RATE_HZ if role in (Role.EEG, Role.EOG) else 0
        usable = [at for at, channel in enumerate(channels) if channel.role is role and channel.rate_hz >= slowest_hz]
        usable.sort(key=lambda at: _rank(channels[at], preferred))
        distinct: dict[tuple[str, ...], Lead] = {}
        for at in usable:
            lead = _lead(channels, at)
            if all(other.reference != at for other in distinct.values()):
                distinct.setdefault(tuple(electrodes(lead.label)) or (lead.label,), lead)
        leads += list(distinct.values())[:count]
    return leads


def _rank(channel: Channel, preferred: Sequence[str]) -> tuple[int, int, bool]:
    names = electrodes(channel.label)
    by_user = preferred.index(channel.label) if channel.label in preferred else len(preferred)
    if channel.role is not Role.EEG:
        # A bare `EMG` may be any muscle, and a CPAP's flow is there only during treatment.
        is_vague = channel.role is Role.CHIN and not re.search(r"chin|ment|kinn", channel.label, re.IGNORECASE)
        return by_user, is_vague or "cpap" in names, channel.role is Role.EOG and len(names) < 2
    matches = (rank for rank, pattern in enumerate(_EEG_PREFERENCE) if re.fullmatch(pattern, "".join(names[:1])))
    return by_user, next(matches, len(_EEG_PREFERENCE)), len(names) < 2


def _lead(channels: Sequence[Channel], at: int) -> Lead:
    channel = channels[at]
    names = electrodes(channel.label)
    scale = microvolts_per_unit(channel.unit)
    for wanted in _references(channel.role, names[0]) if len(names) == 1 else ():
        for other_at, other in enumerate(channels):
            comparable = other.stream == channel.stream and microvolts_per_unit(other.unit) == scale
            if comparable and other.role in (Role.REFERENCE, channel.role) and electrodes(other.label) == [wanted]:
                label = f"{names[0].capitalize()}-{wanted.capitalize()}"
                return Lead(label, channel.role, channel.rate_hz, at, other_at, scale)
    return Lead(channel.label, channel.role, channel.rate_hz, at, None, scale)


def _references(role: Role, electrode: str) -> tuple[str, ...]:
    """The usual references of an electrode, best first: the opposite mastoid, or the muscle's other electrode."""
    if role is Role.CHIN:
        return ("chin2", "chinz", "chin3") if electrode == "chin1" else ()
    if role is Role.LEG:
        return (f"{electrode[:-1]}2",) if re.fullmatch(r"(lat|rat|dx|sx|[lr]leg)1", electrode) else ()
    if role not in (Role.EEG, Role.EOG):
        return ()
    if electrode in _LEFT_EYES or re.fullmatch(r"[a-z]+[13579]", electrode):
        return "m2", "a2", "m1", "a1"
    if electrode in _RIGHT_EYES or re.fullmatch(r"[a-z]+(\d+|z)", electrode):
        return "m1", "a1", "m2", "a2"
    return ()
