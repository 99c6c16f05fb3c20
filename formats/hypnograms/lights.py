"""Lights off and lights on: from the labels that mean them, and from flags."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ...core.errors import InputError
from ...core.hypnogram import Lights
from ...core.limits import MAX_DURATION_S
from ...core.stages import EPOCH_S
from .labels import plain
from .marks import Mark
from .options import HypnogramOptions
from .times import DAY_S, Clock, parse_moment, seconds_after

_LIGHT = "(?:lights?|licht|lumieres?|luci|luce|luces|luz)"
_BEFORE = "(?:comment|note|marker|event|stimulus)?"  # MNE puts a BrainVision marker's type in front of its text
_SWITCHES = {
    "off": re.compile(
        rf"{_BEFORE}(?:{_LIGHT}(?:off|out|aus|uit|eteintes?|spent[ae]|apagadas?)|loff|lout)(?:time|marker)?\d*"
    ),
    "on": re.compile(rf"{_BEFORE}(?:{_LIGHT}(?:on|an|ein|aan|allumees?|acces[ae]|encendidas?)|lon)(?:time|marker)?\d*"),
}
_CLOCK_OR_SECONDS = re.compile(r"[0-2]?\d\.[0-5]\d")  # such as 23.10
_LEEWAY_S = 3600  # how far outside the recording a typed time may lie

Switch = tuple[float, str]  # the time, and "off" or "on"


@lru_cache(maxsize=1024)
def switch_of(label: str) -> str | None:
    """`off` or `on` for a label such as `Lights Out`; None for any other, such as `Light sleep`."""
    text = plain(re.sub(r"\(.*|@@.*", "", label[:80]))
    return next((switch for switch, pattern in _SWITCHES.items() if pattern.fullmatch(text)), None)


def switches_in(marks: Iterable[Mark]) -> list[Switch]:
    switches = []
    ends = []
    for mark in marks:
        if switch := switch_of(mark.label):
            switches.append((mark.onset, switch))
            if mark.duration_s and mark.duration_s > 2 * EPOCH_S:
                ends.append((mark.onset + mark.duration_s, "on" if switch == "off" else "off"))
    # A marker that lasts also says when that state ends, unless the file has markers of both kinds.
    return switches if len({switch for _, switch in switches}) > 1 else switches + ends


def lights_of(switches: Iterable[Switch], duration_s: float) -> Lights:
    """The first lights off, and the lights on that ends the night. Times outside the night move to its edges."""
    off_s = on_s = None
    for time_s, switch in sorted(switches):
        if switch == "off" and time_s < duration_s - 1:
            off_s = max(time_s, 0.0) if off_s is None else off_s
            on_s = None
        elif switch == "on" and on_s is None and time_s > (off_s or 0):
            on_s = min(time_s, duration_s)
    # Recorders note that the lights are on when they start. That ends no night.
    if off_s is None and on_s is not None and on_s < duration_s / 4:
        on_s = None
    return Lights(off_s, on_s)


def seconds_of(moment: float | Clock, start: Clock | None, duration_s: float, *, name: str) -> float:
    """A time that is given in seconds or by the clock, as seconds from `start`."""
    if not isinstance(moment, Clock):
        return moment
    if start is None:
        raise InputError(f"{name} is a clock time, and nothing says when the night began; give it in seconds")
    time_s = seconds_after(moment, start)
    return time_s + DAY_S if time_s < 0 and time_s + DAY_S <= duration_s else time_s


def chosen_lights(
    options: HypnogramOptions, stated: Sequence[Lights], *, start: Clock | None, duration_s: float
) -> Lights:
    """Each of the two comes from its flag, else from the first of `stated` that has it."""
    off_s = next((lights.off_s for lights in stated if lights.off_s is not None), None)
    on_s = next((lights.on_s for lights in stated if lights.on_s is not None), None)
    if options.lights_off is not None:
        off_s = _typed_s("--lights-off", options.lights_off, start, duration_s, latest_s=duration_s - 1)
    if options.lights_on is not None:
        on_s = _typed_s("--lights-on", options.lights_on, start, duration_s, latest_s=duration_s + _LEEWAY_S)
    if on_s is not None and on_s <= (off_s or 0):
        raise InputError(
            f"lights on, at {on_s:g} s, is not after lights off, at {off_s or 0:g} s; "
            "give both --lights-off and --lights-on, in seconds or by the 24-hour clock"
        )
    return Lights(off_s, on_s)


def _typed_s(flag: str, text: str, start: Clock | None, duration_s: float, *, latest_s: float) -> float:
    moment = parse_moment(text)
    if moment is None or _CLOCK_OR_SECONDS.fullmatch(text.strip()):
        raise InputError(f"cannot read {flag} {text!r}; give seconds, such as 600, or a clock time, such as 23:10")
    time_s = seconds_of(moment, start, duration_s, name=f"{flag} {text}")
    if not (-_LEEWAY_S if isinstance(moment, Clock) else 0) <= time_s <= latest_s:
        since = f" from {start}" if start else ""
        raise InputError(
            f"{flag} {text} is outside the night, which lasts {duration_s:g} s{since}; "
            "give seconds from its start, or a time by the 24-hour clock"
        )
    return min(max(time_s, 0.0), duration_s, MAX_DURATION_S)
