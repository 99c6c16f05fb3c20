"""Leg movements. Each waits for the other leg, then for the breathing, then for its place in a periodic series."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ...core.records import Event
from ...core.state import Stateful
from ..signal.block import Block, Lead, Trace
from ..summary.night_so_far import NightSoFar, Values
from .analysis import Analysis, Findings, Indices
from .breathing.events import BreathingEvents
from .candidates import Candidate, candidate, end_of, provisional, settled
from .emg import TICK_HZ, Emg
from .ticks import Runs


class Legs(Analysis):
    """Movements are confirmed in any stage, so that they can be counted again when a person corrects one."""

    reads = (Role.LEG,)
    events = (
        EventType("leg_movement", label="Leg movement", lane="Legs", role=Role.LEG, colour="green"),
        EventType("plm_series", label="PLM series", lane="Legs", role=Role.LEG, colour="green", is_series=True),
    )
    indices = (
        Index("plm_index", label="PLM index", unit="/h", checked_on="simulated"),
        Index("plm_index_recording", label="PLM index, wake included", unit="/h", checked_on="simulated"),
        Index("leg_movement_index", label="Leg movement index", unit="/h", checked_on="simulated"),
    )
    state_fields = ("legs", "single", "joined", "series")

    class Settings(Analysis.Settings):
        """All are the AASM's. Amplitudes are of the rectified signal, above its resting level."""

        onset_uv: float = Field(default=8.0, gt=0)
        offset_uv: float = Field(default=2.0, gt=0)
        quiet_s: float = Field(default=0.5, gt=0)
        shortest_s: float = Field(default=0.5, gt=0)
        longest_s: float = Field(default=10.0, gt=0)
        breathing_margin_s: float = Field(default=0.5, ge=0)
        both_legs_within_s: float = Field(default=5.0, gt=0)
        longest_interval_s: float = Field(default=90.0, gt=0)
        least_in_series: int = Field(default=4, ge=2)

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        self.legs = [Leg(self.settings) for lead in leads if lead.role is Role.LEG]
        self.single: list[Candidate] = []  # of one leg
        self.joined: list[Candidate] = []  # of both, and provisional
        self.series = PeriodicSeries(self.settings)

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        settings = self.settings
        # By then, every movement that began earlier, or together with one that did, has ended.
        wait_s = settings.both_legs_within_s + settings.longest_s + settings.quiet_s
        by_leg = [leg.process(block, trace) for leg, trace in zip(self.legs, block.of(Role.LEG), strict=True)]
        for found, *of_legs in zip(findings, *by_leg, strict=True):
            self.single += [movement for movements in of_legs for movement in movements or []]
            self._advance(found.end_s - wait_s, found)
            if any(movements is not None for movements in of_legs):
                found.measures["legs_s"] = round(found.duration_s, 1)

    def finish(self, findings: Findings) -> None:
        self._advance(math.inf, findings)

    def _advance(self, known_until_s: float, findings: Findings) -> None:
        findings.events += self._join(known_until_s)
        breathing = findings.shared(BreathingEvents)
        margin_s = self.settings.breathing_margin_s
        while self.joined:
            movement = self.joined[0]
            overlaps = (
                breathing.overlap(movement["onset_s"] - margin_s, end_of(movement) + margin_s) if breathing else False
            )
            if overlaps is None:
                known_until_s = movement["onset_s"]
                break
            self.joined.pop(0)
            findings.events += [settled(movement, confirmed=False)] if overlaps else self.series.add(movement)
        findings.events += self.series.advance(known_until_s)

    def _join(self, known_until_s: float) -> list[Event]:
        """Movements that begin together count once."""
        self.single.sort(key=lambda movement: movement["onset_s"])
        events = []
        while self.single and self.single[0]["onset_s"] <= known_until_s:
            first = self.single[0]
            together = [
                other
                for other in self.single
                if round(other["onset_s"] - first["onset_s"], 2) < self.settings.both_legs_within_s
            ]
            del self.single[: len(together)]
            self.joined.append(
                candidate("leg_movement", first["onset_s"], max(map(end_of, together)), first["channel"])
            )
            events.append(provisional(self.joined[-1]))
        return events

    def summarise(self, night: NightSoFar) -> Indices:
        periodic = night.count_at(self._periodic_onsets_s(night))
        return {
            "plm_index": night.rate(periodic, "legs_s", night.stages.sleep),
            "plm_index_recording": night.rate_without_stages(periodic, "legs_s"),
            "leg_movement_index": night.rate(night.count("leg_movement"), "legs_s", night.stages.sleep),
        }

    def _periodic_onsets_s(self, night: NightSoFar) -> Values:
        """Without the movements of a rejected series, and of one that edits have left too short."""
        onsets_s, _ = night.spans("leg_movement", "periodic")
        for first_s, end_s in zip(*night.spans("plm_series", rejected=True), strict=True):
            onsets_s = onsets_s[(onsets_s < first_s) | (onsets_s > end_s)]
        if not night.has_edits_of("leg_movement"):
            return onsets_s
        series = np.cumsum(np.diff(onsets_s, prepend=-np.inf).round(2) > self.settings.longest_interval_s)
        return onsets_s[np.bincount(series)[series] >= self.settings.least_in_series]


class Leg(Stateful):
    state_fields = ("emg", "runs")

    def __init__(self, settings: Legs.Settings) -> None:
        self._settings = settings
        self.emg = Emg()
        self.runs = Runs(TICK_HZ, bridge_s=settings.quiet_s, shortest_s=settings.shortest_s)

    def process(self, block: Block, trace: Trace) -> list[list[Candidate] | None]:
        """For each frame, the movements that ended; None where the lead is not usable, or not in µV."""
        settings = self._settings
        by_frame: list[list[Candidate] | None] = []
        for frames, amplitude in self.emg.process(block, [trace]):
            if amplitude is None or not amplitude.is_calibrated:
                self.runs.close()
                by_frame += [None] * len(frames)
                continue
            above_rest = amplitude.ticks - amplitude.rest
            onset_s = block.edges_s[frames.start]
            movements: list[list[Candidate]] = [[] for _ in frames]
            for run in self.runs.process(onset_s, above_rest > settings.offset_uv, above_rest >= settings.onset_uv):
                if run.first_mark_s is None:
                    continue
                movement = candidate("leg_movement", run.first_mark_s, run.end_s, trace.lead.label)
                if settings.shortest_s <= movement["duration_s"] <= settings.longest_s:
                    movements[run.frame].append(movement)
            by_frame += movements
        return by_frame


class PeriodicSeries(Stateful):
    """Confirms each movement once it is known whether it is in a series; if so, its subtype is `periodic`."""

    state_fields = ("undecided", "series", "last_onset_s")

    def __init__(self, settings: Legs.Settings) -> None:
        self._settings = settings
        self.undecided: list[Candidate] = []
        self.series: Candidate | None = None
        self.last_onset_s = 0.0

    def add(self, movement: Candidate) -> list[Event]:
        """Movements come in order, and at least 5 s apart."""
        events = self.advance(movement["onset_s"])
        self.undecided.append(movement)
        self.last_onset_s = movement["onset_s"]
        if self.series is None and len(self.undecided) < self._settings.least_in_series:
            return events
        first = self.series or self.undecided[0]
        self.series = candidate("plm_series", first["onset_s"], end_of(movement), first["channel"])
        return [*events, *self._confirm("periodic"), provisional(self.series)]

    def advance(self, known_until_s: float) -> list[Event]:
        """No further movement begins before `known_until_s`."""
        if round(known_until_s - self.last_onset_s, 2) <= self._settings.longest_interval_s:
            return []
        series = self.series
        self.series = None
        return self._confirm("") if series is None else [settled(series, confirmed=True)]

    def _confirm(self, subtype: str) -> list[Event]:
        movements = self.undecided
        self.undecided = []
        for movement in movements:
            movement["subtype"] = subtype
        return [settled(movement, confirmed=True) for movement in movements]
