"""Other people's streams: which ones a name means, and what their channels are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.channels import Channel, check_limits
from ...core.errors import InputError
from ...core.roles import guess_role, unique_labels
from ...core.text_files import printable
from ...transport.lsl import StreamInfo
from .source import NotReadyError

# mne-lsl gives a voltage's unit as a power of ten.
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg")


def sender_of(info: StreamInfo, *, exact_id: bool = False) -> tuple[str, ...]:
    """What a sender keeps when it restarts. pylsl makes up a new, numeric source ID each time, which says nothing."""
    is_made_up = re.fullmatch(r"-?\d{15,}", info.source_id) and not exact_id
    return info.name, info.stype, "" if is_made_up else info.source_id, info.hostname


def streams_named(wanted: str, visible: Sequence[StreamInfo], *, first_suffices: bool = False) -> list[StreamInfo]:
    """The signal streams with this name or source ID, fastest first. `A+B` joins several."""
    signals = [info for info in visible if info.sfreq > 0 and info.dtype != "string"]
    is_one_name = any(wanted in (info.name, info.source_id) for info in signals)
    chosen: dict[str, StreamInfo] = {}
    for name in [wanted] if is_one_name else wanted.split("+"):
        matches = [info for info in signals if name in (info.name, info.source_id)]
        if not matches and chosen and first_suffices:
            continue
        if not matches:
            raise NotReadyError(f"waiting for the stream {name!r}; `stream --list` shows what is visible")
        kinds = Counter((info.stype, info.sfreq) for info in matches)
        if max(kinds.values()) > 1 or len({info.hostname for info in matches}) > 1:
            raise NotReadyError(f"several devices are called {name!r}; give --lsl the source ID from `stream --list`")
        chosen |= {info.uid: info for info in matches}
    return sorted(chosen.values(), key=lambda info: (-info.sfreq, sender_of(info)))


@dataclass(frozen=True)
class Described:
    label: str
    unit: str
    type: str
    scale: float  # from the values sent to the unit


def describe(info: StreamInfo) -> list[Described]:
    """The channels of an opened stream, after the XDF conventions. What is not there is blank."""
    check_limits([Channel(info.name, info.sfreq)] * info.n_channels)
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


def channels_of(infos: Sequence[StreamInfo]) -> list[Channel]:
    """A channel with no label is called by its number, and has no role until the user gives it one."""
    found = [(stream, info, each) for stream, info in enumerate(infos) for each in describe(info)]
    labels = unique_labels(each.label for _, _, each in found)
    return [
        Channel(label, info.sfreq, each.unit, guess_role(each.label, each.unit, each.label and each.type), stream)
        for label, (stream, info, each) in zip(labels, found, strict=True)
    ]


def _field(node: Any, name: str) -> str:
    return printable(node.child_value(name)[:80])
