"""The interface of an analysis."""

from collections.abc import Mapping
from typing import ClassVar

from ...core.channels import Role
from ...core.declarations import AlarmType, Declaration, EventType, Index, Vital
from ..summary.night_so_far import NightSoFar, Ratio

Indices = Mapping[str, float | Ratio | None]


class Analysis:
    name: ClassVar[str]
    label: ClassVar[str]
    reads: ClassVar[tuple[Role, ...]] = ()
    events: ClassVar[tuple[EventType, ...]] = ()
    indices: ClassVar[tuple[Index, ...]] = ()
    alarms: ClassVar[tuple[AlarmType, ...]] = ()
    vitals: ClassVar[tuple[Vital, ...]] = ()

    def summarise(self, night: NightSoFar) -> Indices:
        return {}

    def declaration(self) -> Declaration:
        return Declaration(
            self.name,
            label=self.label,
            reads=self.reads,
            events=self.events,
            indices=self.indices,
            alarms=self.alarms,
            vitals=self.vitals,
        )
