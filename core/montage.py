"""The user's say over the channels' roles and unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from .channels import Channel, Role, microvolts_per_unit
from .errors import InputError
from .roles import electrodes

ELECTRICAL_ROLES = frozenset({Role.EEG, Role.EOG, Role.CHIN, Role.LEG, Role.REFERENCE})


@dataclass(frozen=True)
class Montage:
    """The user's choice. Naming channels for a role takes that role from all others; `none` names no channel."""

    labels: Mapping[Role, Sequence[str]] = field(default_factory=dict)
    unit: str | None = None  # of the EEG, EOG and EMG channels

    def __post_init__(self) -> None:
        if self.unit is not None and microvolts_per_unit(self.unit) is None:
            raise InputError(f"--unit {self.unit} is no voltage; use V, mV, uV or nV")

    def apply(self, channels: Sequence[Channel]) -> list[Channel]:
        chosen = {label: role for role in self.labels for label in self.chosen(role, channels)}
        result = []
        for channel in channels:
            role = chosen.get(channel.label, Role.OTHER if channel.role in self.labels else channel.role)
            unit = self.unit if self.unit and role in ELECTRICAL_ROLES else channel.unit
            result.append(replace(channel, role=role, unit=unit))
        return result

    def chosen(self, role: Role, channels: Sequence[Channel]) -> list[str]:
        """The labels of the channels named for this role, in the order given."""
        labels = [channel.label for channel in channels]
        found = []
        for name in self.labels.get(role, ()):
            matches = [name] if name in labels else [label for label in labels if _same_label(name, label)]
            if not matches and name.lower() != "none":
                raise InputError(f"--{role} {name!r} names no channel; choose from {list_labels(channels)}")
            found += matches[:1]
        return found


def _same_label(name: str, label: str) -> bool:
    return name.casefold() == label.casefold() or (bool(electrodes(name)) and electrodes(name) == electrodes(label))


def list_labels(channels: Sequence[Channel], *, most: int = 40) -> str:
    shown = ", ".join(repr(channel.label) for channel in channels[:most])
    return shown if len(channels) <= most else f"{shown} and {len(channels) - most} more"
