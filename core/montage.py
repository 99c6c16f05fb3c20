"""The user's say over the channels' roles, derivations and unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .channels import Channel, Role, microvolts_per_unit
from .errors import InputError
from .roles import electrodes, without_socket_roles

ELECTRICAL_ROLES = frozenset({Role.EEG, Role.EOG, Role.CHIN, Role.LEG, Role.REFERENCE})


class Derivation(NamedTuple):
    """Indices among a bed's channels: a channel, and any other that is subtracted from it."""

    channel: int
    reference: int | None = None


@dataclass(frozen=True)
class Montage:
    """The user's choice. Naming channels for a role takes that role from all others; `none` names no channel.

    A name is a label, or a derivation of two labels such as `C4-EXG1`.
    """

    labels: Mapping[Role, Sequence[str]] = field(default_factory=dict)
    unit: str | None = None  # of the EEG, EOG and EMG channels

    def __post_init__(self) -> None:
        if self.unit is not None and microvolts_per_unit(self.unit) is None:
            raise InputError(f"--unit {self.unit} is no voltage; use V, mV, uV or nV")

    def apply(self, channels: Sequence[Channel]) -> list[Channel]:
        named = [(role, name, found) for role in self.labels for name, found in self._found(role, channels)]
        roles = [Role.OTHER if each.role in self.labels else each.role for each in without_socket_roles(channels)]
        for role, _, (at, _) in named:
            roles[at] = role
        for role, _, (_, reference) in named:
            if reference is not None and roles[reference] is Role.OTHER and role in ELECTRICAL_ROLES:
                roles[reference] = Role.REFERENCE
        result = [
            replace(channel, role=role, unit=self.unit if self.unit and role in ELECTRICAL_ROLES else channel.unit)
            for channel, role in zip(channels, roles, strict=True)
        ]
        for role, name, (at, reference) in named:
            if roles[at] is not role:
                raise InputError(
                    f"{channels[at].label!r} is named for both --{role} and --{roles[at]}, and a channel has one role; "
                    "leave one out, or begin one derivation with its other electrode"
                )
            if reference is not None and (obstacle := obstacle_to_subtracting(result[at], result[reference])):
                raise InputError(f"--{role} {name!r} cannot be derived: {obstacle}; choose another reference")
        return result

    def chosen(self, role: Role, channels: Sequence[Channel]) -> list[str]:
        """The labels and derivations named for this role, in the order given."""
        found = self._found(role, channels)
        return [channels[at].label if reference is None else name for name, (at, reference) in found]

    def preferred(self, channels: Sequence[Channel]) -> tuple[str, ...]:
        """What is chosen for all roles."""
        return tuple(name for role in self.labels for name in self.chosen(role, channels))

    def _found(self, role: Role, channels: Sequence[Channel]) -> list[tuple[str, Derivation]]:
        found = []
        for name in self.labels.get(role, ()):
            if derivation := find_derivation(name, channels):
                found.append((name, derivation))
            elif name.lower() != "none":
                raise InputError(
                    f"--{role} {name!r} names no channel; choose from {list_labels(channels)}, "
                    "or join two of them with a hyphen to subtract the second"
                )
        return found


def find_derivation(name: str, channels: Sequence[Channel]) -> Derivation | None:
    """The channel of this name; failing that, the two channels whose names a hyphen joins."""
    whole = _find_channel(name, channels)
    if whole is not None and channels[whole].label.casefold() == name.casefold():
        return Derivation(whole)
    for hyphen in re.finditer("-", name):
        at = _find_channel(name[: hyphen.start()].strip(), channels)
        reference = _find_channel(name[hyphen.end() :].strip(), channels)
        # `C4-REF` is a loose spelling of the label `C4`, unless there is a channel `REF`.
        if at is not None and reference not in (None, at) and whole in (None, at):
            return Derivation(at, reference)
    return None if whole is None else Derivation(whole)


def _find_channel(name: str, channels: Sequence[Channel]) -> int | None:
    for spelling in (str, str.casefold, electrodes):
        if wanted := spelling(name):
            for at, channel in enumerate(channels):
                if spelling(channel.label) == wanted:
                    return at
    return None


def obstacle_to_subtracting(channel: Channel, reference: Channel) -> str | None:
    both = f"{channel.label!r} and {reference.label!r}"
    if channel.rate_hz != reference.rate_hz:
        return f"{both} have different rates, {channel.rate_hz:g} and {reference.rate_hz:g} Hz"
    if channel.stream != reference.stream:
        return f"{both} come in different streams"
    if microvolts_per_unit(channel.unit) != microvolts_per_unit(reference.unit):
        return f"{both} have different units, {channel.unit!r} and {reference.unit!r}"
    return None


def list_labels(channels: Sequence[Channel], *, most: int = 40) -> str:
    shown = ", ".join(repr(channel.label) for channel in channels[:most])
    return shown if len(channels) <= most else f"{shown} and {len(channels) - most} more"
