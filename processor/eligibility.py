"""Whether a bed's channels can be scored, and what is doubtful about them. Light enough to ask before any start."""

import re
import shlex
from collections.abc import Sequence

from ..core.channels import Channel, Role
from ..core.errors import InputError
from ..core.montage import Montage, list_labels, obstacle_to_subtracting
from ..core.muscles import muscle_electrode
from ..core.roles import electrodes, recognised_role, socket_labels, words
from .signal.block import Lead
from .signal.leads import EYES, MIN_ELECTRICAL_RATE_HZ, choose_leads, is_single_electrode

_MUSE = {"tp9", "af7", "af8", "tp10"}  # its own reference, Fpz, is not sent
_NEAR_MASTOIDS = ("tp9", "tp10", "p9", "p10")
_MOST_NUMBERED_LEADS = 3  # NSRR studies have `EEG1` to `EEG3`, each a proper derivation
_NO_VOLTAGES = {
    "g",
    "mg",
    "pa",
    "hpa",
    "mbar",
    "cmh2o",
    "mmhg",
    "db",
    "s",
    "ms",
    "l s",
    "l min",
    "bpm",
    "lx",
    "boolean",
}


def arrange(channels: Sequence[Channel], montage: Montage, *, needs_eeg: bool = True) -> list[Channel]:
    """The channels with the user's roles and units. With `needs_eeg=False`, any bed is accepted.

    A study of breathing is scored without an EEG, and so is an oximeter beside which nothing could be one.
    """
    channels = montage.apply(channels)
    roles = {lead.role for lead in choose_leads(channels)}
    is_breathing_study = Role.AIRFLOW in roles or {Role.EFFORT, Role.SPO2} <= roles
    is_oximeter = Role.SPO2 in roles and not _possible_eeg(channels)
    is_waived = bool(roles) and list(montage.labels.get(Role.EEG, ())) == ["none"]
    if Role.EEG in roles or is_breathing_study or is_oximeter or is_waived or not needs_eeg:
        return channels
    otherwise = ", or go on without staging with --eeg none" if roles else ""
    if all(channel.label.isdigit() for channel in channels):
        raise InputError(
            f"the {len(channels)} channels have no labels; map them by number, such as --eeg 1 --eog 2 --unit uV"
        )
    if sockets := socket_labels(channels):
        raise InputError(f"no EEG channel is known: {_about_sockets(sockets)}{otherwise}")
    raise InputError(
        f"no EEG channel of at least {MIN_ELECTRICAL_RATE_HZ:g} Hz among {list_labels(channels)}; "
        f"name one with --eeg{otherwise}"
    )


def channel_warnings(
    channels: Sequence[Channel], leads: Sequence[Lead], *, preferred: Sequence[str] = (), is_staged: bool = False
) -> list[str]:
    """What the labels leave in doubt. `is_staged`: the stages are given, or come from a model that needs no EEG."""
    eeg = [lead for lead in leads if lead.role is Role.EEG]
    sockets = socket_labels(channels)
    numbered = _numbered_eeg(channels)
    warnings = []
    if not eeg and not is_staged:
        warnings.append(_about_no_eeg(channels, sockets))
    unnamed = [lead.label for lead in eeg if lead.label not in preferred]
    if any(label in sockets for label in unnamed):
        warnings.append(f"The EEG is a guess: {_about_sockets(sockets)}.")
    elif guessed := [label for label in unnamed if label in numbered]:
        warnings.append(
            f"The EEG is a guess: a number such as {guessed[0]!r} says neither place nor reference. "
            "Name a central or frontal lead with --eeg LABEL, or --eeg ELECTRODE-MASTOID."
        )
    is_muse = _MUSE.issubset("".join(electrodes(each.label)) for each in channels) and all(
        "".join(electrodes(lead.label)) in _MUSE for lead in eeg
    )
    singles = [lead for lead in eeg if is_single_electrode(lead) or lead.label in sockets]
    if singles and not is_muse:
        warnings.append(_about_single_electrodes(channels, singles, sockets))
    if any(lead.reference is not None for lead in eeg):  # the amplifier sends single electrodes
        warnings += [_about_single_eye(lead) for lead in leads if _is_single_eye(lead)]
    return warnings + [text for lead in leads if (text := _about_unpaired_electrode(channels, lead))]


def flat_reference_warning(label: str, channels: Sequence[Channel], leads: Sequence[Lead]) -> str:
    affected = [lead for lead in leads if lead.reference is not None and channels[lead.reference].label == label]
    return (
        f"The reference {label} is flat, so nothing is subtracted in {', '.join(lead.label for lead in affected)}. "
        f"That is right if the amplifier recorded against {label}. Otherwise check that electrode, or name another "
        f"reference: {_flag(affected[0].role, channels[affected[0].channel].label, 'LABEL')}."
    )


def _possible_eeg(channels: Sequence[Channel]) -> list[Channel]:
    """The channels that are fast enough, and whose label and unit do not say that they are something else."""
    return [
        channel
        for channel in channels
        if channel.role is Role.OTHER
        and channel.rate_hz >= MIN_ELECTRICAL_RATE_HZ
        and recognised_role(channel.label, channel.unit) is None
        and " ".join(words(channel.unit)) not in _NO_VOLTAGES
    ]


def _numbered_eeg(channels: Sequence[Channel]) -> list[str]:
    """Labels such as `EEG 001` and `Ch7`, where there are too many to be the usual leads of a sleep study."""
    labels = [
        channel.label
        for channel in channels
        if channel.role is Role.EEG and re.fullmatch(r"(ch(an(nel)?)?|exg)?\d+", "".join(electrodes(channel.label)))
    ]
    return labels if len(labels) > _MOST_NUMBERED_LEADS else []


def _about_no_eeg(channels: Sequence[Channel], sockets: Sequence[str]) -> str:
    text = "There is no EEG, so sleep is not staged"
    if sockets:
        return f"{text}: {_about_sockets(sockets)}."
    if possible := _possible_eeg(channels):
        return f"{text}. If there is one among {list_labels(possible, most=12)}, name it with --eeg."
    if slow := [channel for channel in channels if channel.role is Role.EEG]:
        return f"{text}: {list_labels(slow)} would need at least {MIN_ELECTRICAL_RATE_HZ:g} Hz."
    return f"{text}."


def _about_sockets(sockets: Sequence[str]) -> str:
    return (
        f"the labels {sockets[0]} to {sockets[-1]} number the amplifier's sockets, and are no 10-20 places; "
        "find a central electrode and the opposite mastoid on the cap's layout, and give --eeg ELECTRODE-MASTOID"
    )


def _about_single_electrodes(channels: Sequence[Channel], singles: Sequence[Lead], sockets: Sequence[str]) -> str:
    electrode = channels[singles[0].channel]
    near_mastoids = [channel for channel in channels if "".join(electrodes(channel.label)) in _NEAR_MASTOIDS]
    candidates = [
        channel
        for channel in [*near_mastoids, *_possible_eeg(channels)]
        if channel != electrode and channel.label not in sockets and not obstacle_to_subtracting(electrode, channel)
    ]
    among = f" It may be among {list_labels(candidates, most=8)}." if candidates else ""
    return (
        f"No reference was found for {', '.join(lead.label for lead in singles)}. Unless the signal is already "
        "referenced to a mastoid or an ear, stages and EEG events may be wrong. Name the reference: "
        f"{_flag(Role.EEG, electrode.label, candidates[0].label if candidates else 'LABEL')}.{among}"
    )


def _is_single_eye(lead: Lead) -> bool:
    return lead.role is Role.EOG and lead.reference is None and "".join(electrodes(lead.label)) in EYES


def _about_single_eye(lead: Lead) -> str:
    return (
        f"No reference was found for {lead.label}, though the EEG needed one. Unless it is already referenced, "
        f"stages may be wrong. Name the reference: {_flag(Role.EOG, lead.label, 'LABEL')}."
    )


def _about_unpaired_electrode(channels: Sequence[Channel], lead: Lead) -> str | None:
    own = muscle_electrode(lead.label, lead.role) if lead.reference is None else None
    if own is None:
        return None
    for other in channels:
        electrode = muscle_electrode(other.label, lead.role) if other.role is lead.role else None
        is_partner = electrode and electrode.muscle == own.muscle and electrode.order > own.order
        if is_partner and (obstacle := obstacle_to_subtracting(channels[lead.channel], other)):
            return f"{lead.label} is read alone, though it seems to be one electrode of a pair: {obstacle}."
    return None


def _flag(role: Role, label: str, reference: str) -> str:
    return f"--{role} {shlex.quote(f'{label}-{reference}')}"
