"""Which of a bed's channels the engine reads, and against which reference."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from ...core.channels import Channel, Role, microvolts_per_unit
from ...core.montage import Derivation, find_derivation, obstacle_to_subtracting
from ...core.muscles import leg_side, muscle_electrode
from ...core.roles import (
    MASTOIDS,
    SCALP_ELECTRODE,
    AirflowSensor,
    airflow_sensor,
    electrodes,
    repeat_mark,
    socket_labels,
    words,
)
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
_EEG_PLACES = ["c4", "c3", "cz", "f4", "f3", "fz", "fpz", r"(fp|af|fc|f|c)\d+", "|1", "pz", r"o\w"]
# Rows of the 10-20 system, from the forehead back.
_ROWS = {
    "fp": 0,
    "af": 0.5,
    "f": 1,
    "fc": 1.5,
    "ft": 1.5,
    "c": 2,
    "t": 2,
    "cp": 2.5,
    "tp": 2.5,
    "p": 3,
    "po": 3.5,
    "o": 4,
}
_LEFT_EYES = ("e1", "loc")
_RIGHT_EYES = ("e2", "roc")
EYES = (*_LEFT_EYES, *_RIGHT_EYES)


def choose_leads(
    channels: Sequence[Channel], *, preferred: Sequence[str] = (), counts: Mapping[Role, int] | None = None
) -> list[Lead]:
    """The best leads of each role: the `preferred` labels and derivations first, in their order.

    `counts` asks for more than usual, of any role. The first lead is the one whose gaps are reported.
    """
    sockets = set(socket_labels(channels))
    found = (find_derivation(name, channels) for name in preferred)
    named = [_lead(channels, derivation, sockets) for derivation in found if derivation]
    named_channels = {lead.channel for lead in named}
    leads = []
    for role, count in (Counter(_USUAL_COUNTS) | Counter(counts or {})).items():
        first = [lead for lead in named if lead.role is role]
        others = [at for at, channel in enumerate(channels) if channel.role is role and at not in named_channels]
        rest = _best_first([_lead(channels, Derivation(at), sockets) for at in others], channels)
        slowest_hz = MIN_ELECTRICAL_RATE_HZ if role in (Role.EEG, Role.EOG) else 0
        usable = _distinct([lead for lead in first + rest if lead.rate_hz >= slowest_hz])
        if role is Role.EEG and not all(map(is_single_electrode, usable)):
            # Beside proper derivations, an electrode with no reference only makes up the usual number.
            spare = [lead for lead in usable[_USUAL_COUNTS[role] :] if is_single_electrode(lead) and lead not in first]
            usable = [lead for lead in usable if lead not in spare]
        leads += usable[:count]
    return leads


def is_single_electrode(lead: Lead) -> bool:
    """Whether its label names a place on the scalp, and no reference."""
    names = electrodes(lead.label)
    has_reference = lead.reference is not None or not {"le", "avg"}.isdisjoint(words(lead.label))
    return not has_reference and len(names) == 1 and bool(SCALP_ELECTRODE.fullmatch(names[0]))


def sensor_of(channel: Channel) -> AirflowSensor:
    return airflow_sensor(channel.label, channel.unit, channel.sensor) if channel.role is Role.AIRFLOW else "unknown"


def derivation_label(label: str, reference: str) -> str:
    """`EEG C4-Ref` against `EEG EXG1` is `C4-EXG1`."""
    names = [re.sub(r"(?i)^(eeg|eog|pol) (?=\w\w)|-(ref|le|avg)$", "", each) for each in (label, reference)]
    return ("-" if "".join(names).isalnum() else " - ").join(names)


def _lead(channels: Sequence[Channel], derivation: Derivation, sockets: set[str]) -> Lead:
    """An electrode that comes with no reference gets its usual one, if the bed has it."""
    at, reference = derivation
    channel = channels[at]
    label = channel.label
    if reference is not None:
        label = derivation_label(label, channels[reference].label)
    elif channel.role in (Role.CHIN, Role.LEG):
        reference = _other_electrode(channels, channel)
        if reference is not None:
            label = derivation_label(label, channels[reference].label)
            label = label.title() if re.fullmatch(r"(?i)((chin|[lr]at|[ds]x|[lr]leg)[\dz]-?){2}", label) else label
    elif channel.role in (Role.EEG, Role.EOG) and label not in sockets:
        reference = _mastoid(channels, channel, sockets)
        if reference is not None:
            label = "-".join(electrodes(each.label)[0].capitalize() for each in (channel, channels[reference]))
    return Lead(
        label, channel.role, channel.rate_hz, at, reference, microvolts_per_unit(channel.unit), sensor_of(channel)
    )


def _mastoid(channels: Sequence[Channel], channel: Channel, sockets: set[str]) -> int | None:
    """The opposite mastoid, or else the other. It must have been recorded against the same reference."""
    electrode, *recorded_against = electrodes(channel.label) or [""]
    if electrode in _LEFT_EYES or re.fullmatch(r"[a-z]+[13579]", electrode):
        wanted = ("m2", "a2", "m1", "a1")
    elif electrode in _RIGHT_EYES or re.fullmatch(r"[a-z]+(\d+|z)", electrode):
        wanted = ("m1", "a1", "m2", "a2")
    else:
        return None
    if electrode in MASTOIDS or not set(recorded_against).isdisjoint(MASTOIDS):
        return None
    references = {
        tuple(electrodes(other.label)): at
        for at, other in reversed(list(enumerate(channels)))
        if other.role is Role.REFERENCE or (other.role is channel.role and _is_mastoid(other.label))
        if other.label not in sockets and not obstacle_to_subtracting(channel, other)
    }
    return next((references[key] for name in wanted if (key := (name, *recorded_against)) in references), None)


def _is_mastoid(label: str) -> bool:
    return "".join(electrodes(label)) in MASTOIDS


def _other_electrode(channels: Sequence[Channel], channel: Channel) -> int | None:
    own = muscle_electrode(channel.label, channel.role)
    partners = []
    for at, other in enumerate(channels):
        if own and other.role is channel.role and not obstacle_to_subtracting(channel, other):
            electrode = muscle_electrode(other.label, other.role)
            if electrode and electrode.muscle == own.muscle and electrode.order > own.order:
                partners.append((electrode.order, at))
    return min(partners)[1] if partners else None


def _distinct(leads: Sequence[Lead]) -> list[Lead]:
    """Without repeats, and without the electrodes that are only another lead's reference."""
    references = {lead.reference for lead in leads}
    distinct: dict[Hashable, Lead] = {}
    for lead in leads:
        names = [re.sub(r"^a(?=[12]$)", "m", name) for name in electrodes(lead.label)]
        is_no_lead_alone = lead.role in (Role.CHIN, Role.LEG) or _is_mastoid(lead.label)
        if not (is_no_lead_alone and lead.reference is None and lead.channel in references):
            distinct.setdefault((*sorted(names), repeat_mark(lead.label)) if names else lead.label, lead)
    return list(distinct.values())


def _best_first(leads: list[Lead], channels: Sequence[Channel]) -> list[Lead]:
    """The leads have one role. Among equals, the bed's own order holds."""
    match leads[0].role if leads else None:
        case Role.EEG:
            return sorted(leads, key=_eeg_rank)
        case Role.EOG:
            return sorted(leads, key=lambda lead: len(electrodes(channels[lead.channel].label)) < 2)
        case Role.CHIN:
            return sorted(leads, key=_chin_rank)
        case Role.LEG:
            bipolar_first = sorted(leads, key=_electrode_rank)
            return _one_of_each_first(bipolar_first, [leg_side(channels[lead.channel].label) for lead in bipolar_first])
        case Role.EFFORT:
            return _one_of_each_first(leads, [bool(re.search(r"(?i)ab|ad+om|bauch", lead.label)) for lead in leads])
        case Role.AIRFLOW:
            return _airflow_order(leads, channels)
        case _:
            return leads


def _one_of_each_first(leads: list[Lead], kinds: Sequence[Hashable]) -> list[Lead]:
    """A kind of None is like no other."""
    repeats = [lead for at, lead in enumerate(leads) if kinds[at] is not None and kinds[at] in kinds[:at]]
    return [lead for lead in leads if lead not in repeats] + repeats


def _eeg_rank(lead: Lead) -> tuple[int, int, bool]:
    """The wider a derivation, the better it shows slow waves: neighbouring electrodes cancel what they share."""
    names = electrodes(lead.label)
    scalp = [found for name in names if (found := SCALP_ELECTRODE.fullmatch(name))]
    rows = [_ROWS[found[1]] for found in scalp]
    if is_single_electrode(lead):
        tier = 4
    elif len(rows) == 2:
        tier = 1 if abs(rows[0] - rows[1]) >= 2 else 3
    elif rows:
        tier = 0 if rows[0] <= _ROWS["c"] and scalp[0][1] not in ("t", "ft") else 2
    else:
        tier = 1 if "".join(names) in ("", "1") else 3
    place = scalp[0][0] if scalp else "".join(names[:1])
    matches = (rank for rank, pattern in enumerate(_EEG_PLACES) if re.fullmatch(pattern, place))
    return tier, next(matches, len(_EEG_PLACES)), lead.reference is not None


def _chin_rank(lead: Lead) -> tuple[bool, int]:
    is_vague = not re.search(r"(?i)chin|ment|kinn|^[12]-[2f]$", lead.label)  # a bare `EMG` may be any muscle
    return is_vague, _electrode_rank(lead)


def _electrode_rank(lead: Lead) -> int:
    """A bipolar channel that is sent, then one that is derived, then what may be a single electrode."""
    if lead.reference is not None:
        return 1
    return 2 if muscle_electrode(lead.label, lead.role) else 0


def _airflow_order(leads: list[Lead], channels: Sequence[Channel]) -> list[Lead]:
    """A thermal sensor and a pressure or flow sensor, where the bed has both. Flow computed from belts comes last."""
    computed = [lead for lead in leads if re.search(r"\b(rip|x ?flow|effort)", " ".join(words(lead.label)))]
    sensors = {lead: sensor_of(channels[lead.channel]) for lead in leads if lead not in computed}
    # A CPAP's flow is there only during treatment, so it does not displace the only other sensor.
    order = ["thermal", "pressure", *(("flow", "unknown") if "thermal" in sensors.values() else ("unknown", "flow"))]
    measured = sorted(sensors, key=lambda lead: order.index(sensors[lead]))
    kinds = [None if sensors[lead] == "unknown" else sensors[lead] for lead in measured]
    return _one_of_each_first(measured, kinds) + computed
