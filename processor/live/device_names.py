"""Which streams a name after `--lsl` means, and what to tell the user when it means none or too many.

No one field tells all devices apart. muselsl calls every headband `Muse`, with a source ID each. BlueMuse has a name
for each and one source ID for all. The OpenBCI GUI has one source ID, and names that the user may change.
"""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher

from ...core.text_files import printable
from ...transport.lsl import StreamInfo
from .device_descriptions import holds_markers, is_eeg, sender_of
from .source import NotReadyError, SideStreamMissingError

_MAX_LISTED = 5
_MAX_NAME_LENGTH = 200


def streams_named(wanted: str, visible: Sequence[StreamInfo], *, first_suffices: bool = False) -> list[StreamInfo]:
    """The streams of one bed, fastest first. `A+B` joins several.

    With `first_suffices`, the others may be missing once the first name's signal, or any EEG, is there.
    """
    chosen: dict[str, StreamInfo] = {}
    reasons = []
    can_begin = False
    for position, name in enumerate(names_in(wanted, visible)):
        try:
            matches = streams_called(name, visible)
        except NotReadyError as reason:
            reasons.append(reason)
            continue
        chosen |= {info.uid: info for info in matches}
        can_begin |= any(is_eeg(info) or (position == 0 and not holds_markers(info)) for info in matches)
    if reasons and not can_begin:
        raise reasons[0]
    if reasons and not first_suffices:
        raise SideStreamMissingError(str(reasons[0]))
    if all(map(holds_markers, chosen.values())):
        raise NotReadyError(f"{wanted!r} holds only markers; name a signal with it, as in --lsl SIGNAL+MARKERS")
    return sorted(chosen.values(), key=lambda info: (-info.sfreq, sender_of(info)))


def names_in(wanted: str, visible: Sequence[StreamInfo]) -> list[str]:
    """A name may itself hold a `+`."""
    known = {name for info in visible for name in names_of(info)}
    parts = wanted.split("+")
    names = []
    while parts:
        count = next((count for count in range(len(parts), 1, -1) if "+".join(parts[:count]) in known), 1)
        names.append("+".join(parts[:count]))
        parts = parts[count:]
    return names


def names_of(info: StreamInfo) -> list[str]:
    """All that the user may call this stream, the plainest first."""
    plain = [printable(info.name), printable(info.source_id)]
    on_host = [f"{name}@{printable(info.hostname)}" for name in plain if name]
    return [name for name in (*plain, *on_host, info.name, info.source_id) if name]


def streams_called(name: str, visible: Sequence[StreamInfo]) -> list[StreamInfo]:
    """The streams of the one device that has this name."""
    matches = _matches(name, visible)
    if not matches:
        raise NotReadyError(f"waiting for the stream {name!r}. {_what_is_visible(name, visible)}")
    if _are_several_devices(matches):
        raise NotReadyError(f"several devices are called {name!r}. {_how_to_choose(matches, visible)}")
    return matches


def _matches(name: str, visible: Sequence[StreamInfo]) -> list[StreamInfo]:
    matches = [info for info in visible if info.n_channels > 0 and name in names_of(info)]
    signals = [info for info in matches if info.sfreq and not holds_markers(info)]
    # Markers and readings of the same name come along, unless there is doubt about whose they are.
    return signals if signals and _are_several_devices(matches) else matches


def _are_several_devices(infos: Sequence[StreamInfo]) -> bool:
    kinds = Counter((info.stype, info.sfreq) for info in infos)
    return max(kinds.values()) > 1 or len({info.hostname for info in infos}) > 1


def _own_name(info: StreamInfo, visible: Sequence[StreamInfo]) -> str | None:
    """A name that means this stream's device and no other, as it is typed in a shell."""
    for name in names_of(info):
        matches = _matches(name, visible)
        is_usable = name == printable(name) and len(name) <= _MAX_NAME_LENGTH
        if is_usable and info.uid in {match.uid for match in matches} and not _are_several_devices(matches):
            # Double quotes work on Windows too, but a POSIX shell expands some signs inside them.
            return shlex.quote(name) if re.search(r'["$`\\!]', name) else f'"{name}"'
    return None


def _what_is_visible(name: str, visible: Sequence[StreamInfo]) -> str:
    devices = [info for info in visible if info.stype != "SleepStage" and not info.source_id.startswith("somnoscope-")]
    if not devices:
        return (
            "No device is visible. Start its sender (`muselsl stream`, streaming in BlueMuse, or LSL in the OpenBCI "
            "GUI's Networking widget). One on another machine needs --peer HOST or --local-network."
        )
    devices.sort(key=lambda info: (-_likeness(name, info), not is_eeg(info), sender_of(info)))
    listed = dict.fromkeys(
        f"{_own_name(info, visible) or repr(info.name[:_MAX_NAME_LENGTH])} ({printable(info.stype[:20]) or 'no type'})"
        for info in devices[:_MAX_LISTED]
    )
    more = ", and more (see `stream --list`)" if len(devices) > _MAX_LISTED else ""
    return f"Visible: {', '.join(listed)}{more}. If one of these is meant, give --lsl its whole name, in quotes."


def _likeness(name: str, info: StreamInfo) -> float:
    """The longest part of `name` that the stream's name or source ID holds."""
    texts = f"{info.name[:_MAX_NAME_LENGTH]}\n{info.source_id[:_MAX_NAME_LENGTH]}".casefold()
    return SequenceMatcher(None, name.casefold(), texts, autojunk=False).find_longest_match().size


def _how_to_choose(matches: Sequence[StreamInfo], visible: Sequence[StreamInfo]) -> str:
    ranked = sorted(matches, key=lambda info: (not is_eeg(info), sender_of(info)))
    names = [_own_name(info, visible) for info in ranked[: 2 * _MAX_LISTED]]
    choices = list(dict.fromkeys(f"--lsl {name}" for name in names if name))
    remedies = [f"Choose one: {' or '.join(choices[:_MAX_LISTED])}."] if choices else []
    if None in names:
        remedies.append(
            "Some have the same name, source ID and host: stop one, or rename its stream in its sender "
            "(in the OpenBCI GUI, in the Networking widget)."
        )
    return " ".join(remedies)
