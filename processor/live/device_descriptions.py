"""Other people's streams: what kind each is, and what its channels are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.channels import Channel, Role, check_limits
from ...core.errors import InputError
from ...core.roles import guess_role, unique_labels
from ...core.text_files import printable
from ...transport.lsl import StreamInfo

# mne-lsl gives a voltage's unit as a power of ten.
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg")
_MARKER_TYPES = ("marker", "event", "trigger", "stim", "tag", "annotation")

# Readings that come at no regular rate are held on a grid: a slow one for vital signs, and a faster one for the rest.
_SLOW_ROLES = {Role.SPO2, Role.PULSE, Role.POSITION}
_SLOW_GRID_HZ = 1.0
_FAST_GRID_HZ = 25.0
_ROLES_THAT_NEED_A_RATE = {Role.EEG, Role.EOG, Role.CHIN, Role.LEG, Role.ECG}


def sender_of(info: StreamInfo, *, exact_id: bool = False) -> tuple[str, ...]:
    """What a sender keeps when it restarts. pylsl makes up a new, numeric source ID each time, which says nothing."""
    is_made_up = re.fullmatch(r"-?\d{15,}", info.source_id) and not exact_id
    return info.name, info.stype, "" if is_made_up else info.source_id, info.hostname


def holds_markers(info: StreamInfo) -> bool:
    """Texts, or codes that come at no regular rate and are declared as markers."""
    return info.dtype == "string" or (not info.sfreq and any(word in info.stype.lower() for word in _MARKER_TYPES))


def is_eeg(info: StreamInfo) -> bool:
    return info.stype.lower() in ("eeg", "exg") and not holds_markers(info)


@dataclass(frozen=True)
class Described:
    label: str
    unit: str
    type: str
    scale: float  # from the values sent to the unit

    @property
    def role(self) -> Role:
        return guess_role(self.label, self.unit, self.label and self.type)


def describe(info: StreamInfo) -> list[Described]:
    """The channels of an opened stream, after the XDF conventions. What is not there is blank."""
    check_limits([Channel(info.name, info.sfreq or _FAST_GRID_HZ)] * info.n_channels)
    described = []
    node = info.desc.child("channels").child("channel")
    while not node.empty() and len(described) < info.n_channels:
        label, kind, unit = (_field(node, name) for name in ("label", "type", "unit"))
        if kind.lower() in _VOLTAGE_TYPES:
            unit = _POWERS_OF_TEN.get(unit, unit)
        try:
            # BrainVision's connectors send raw counts with a factor; senders of floats use the field for other things.
            scale = float(node.child_value("scaling_factor") or 1) if np.issubdtype(info.dtype, np.integer) else 1.0
        except ValueError:
            raise InputError(
                f"the stream {info.name!r} has a scaling factor that is no number; mend its sender"
            ) from None
        described.append(Described(label or _field(node, "name"), unit, kind, scale))
        node = node.next_sibling("channel")
    return described + [Described("", "", "", 1.0)] * (info.n_channels - len(described))


def recorded_rate_hz(info: StreamInfo) -> float:
    """The declared rate of an opened stream, or the grid for one that declares none."""
    if info.sfreq:
        return info.sfreq
    roles = {each.role for each in describe(info)}
    if roles & _ROLES_THAT_NEED_A_RATE or (is_eeg(info) and roles == {Role.OTHER}):
        raise InputError(
            f"the stream {info.name!r} declares no sampling rate, which its signals need; set one in its sender"
        )
    return _SLOW_GRID_HZ if roles <= _SLOW_ROLES else _FAST_GRID_HZ


def channels_of(infos: Sequence[StreamInfo]) -> list[Channel]:
    """A channel with no label is called by its number, and has no role until the user gives it one."""
    rates_hz = [recorded_rate_hz(info) for info in infos]
    found = [(stream, each) for stream, info in enumerate(infos) for each in describe(info)]
    labels = unique_labels(each.label for _, each in found)
    return [
        Channel(label, rates_hz[stream], each.unit, each.role, stream)
        for label, (stream, each) in zip(labels, found, strict=True)
    ]


def _field(node: Any, name: str) -> str:
    return printable(node.child_value(name)[:80])
