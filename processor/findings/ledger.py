"""The night's summary, as a pure fold over its log: the same records give the same summary, live or afterwards."""

import math
from typing import NamedTuple

from ...core.records import (
    WINDOW_S,
    Correction,
    Epoch,
    Event,
    Marker,
    ModelOutput,
    NightEnded,
    NightStarted,
    Record,
    Rejection,
    Window,
)
from ...core.sleep_statistics import sleep_statistics
from ...core.stages import EPOCH_S, HUMAN_STAGES, UNSCORED
from ...core.state import State, Stateful
from ...core.summary import DISORDERS, Summary, Verdict
from ...models.disorder_model import DisorderModel
from .cards import disorder_card
from .evidence import Facts, sleep_onset_rem
from .indices import measure_indices
from .period import Period, Stages
from .research import research_scores
from .tallies import EpochTallies, EventTable

TREND_STEP_S = 600.0


class _FromStages(NamedTuple):
    """What follows from the hypnogram alone. It is kept until a stage or the lights change."""

    first_epoch: int
    stages: Stages
    sleep: dict[str, float | None]
    scores: dict[str, float]


class Ledger(Stateful):
    """Give it every record of a night in the log's order. Learned scores need a `disorder_model`, and 30 s epochs."""

    state_fields = (
        "time_s",
        "scored",
        "corrections",
        "staged_by_model",
        "lights_off_s",
        "lights_on_s",
        "tallies",
        "events",
        "trend",
        "votes",
    )

    def __init__(self, night: NightStarted, *, disorder_model: DisorderModel | None = None) -> None:
        self.night = night
        self.human = set(night.stages) == set(HUMAN_STAGES)
        self.disorder_model = disorder_model if self.human and night.epoch_s == EPOCH_S else None
        self.roles = frozenset(night.channels[electrodes[0]].role for electrodes in night.leads.values())
        self.time_s = night.start_s
        self.scored: list[str] = []
        self.corrections: dict[str, str] = {}  # by epoch number
        self.staged_by_model = False
        self.lights_off_s: float | None = None
        self.lights_on_s: float | None = None
        self.tallies = EpochTallies(start_s=night.start_s, epoch_s=night.epoch_s)
        self.events = EventTable(start_s=night.start_s)
        self.trend: dict[str, list[tuple[float, float]]] = {name: [] for name in DISORDERS}
        self.votes: dict[str, dict] = {
            model.name: {"windows": 0, "sums": {}} for model in night.models if model.task == "night"
        }
        self._from_stages: _FromStages | None = None

    def add(self, record: Record) -> None:
        match record:
            case Window():
                self.time_s = max(self.time_s, record.onset_s + WINDOW_S)
                if self.human:
                    self.tallies.add(record)
            case Event():
                self.events.add(record)
            case Epoch():
                self._add_epoch(record)
            case Correction():
                self._correct(record)
            case Rejection():
                self.events.reject(record.event_id, rejected=record.rejected)
            case Marker():
                self._switch_lights(record)
            case ModelOutput():
                self._vote(record)
            case NightEnded():
                self.time_s = record.time_s

    def summary(self, *, complete: bool) -> Summary:
        known = self._from_stages = self._from_stages or self._read_stages()
        findings = self._findings(known, complete=complete) if self.human else {}
        return Summary(
            time_s=self.time_s,
            complete=complete,
            simulated=self.night.simulated,
            sleep=known.sleep,
            verdicts={name: _verdict(**votes) for name, votes in self.votes.items() if votes["windows"]},
            models=self.night.models,
            **findings,
        )

    def restore(self, state: State) -> None:
        super().restore(state)
        self._from_stages = None

    def _findings(self, known: _FromStages, *, complete: bool) -> dict:
        period = Period(known.stages, known.first_epoch, self.tallies, self.events)
        indices = measure_indices(period)
        over = complete or (self.lights_on_s is not None and self.lights_on_s <= self.time_s)
        facts = Facts(period, known.sleep | indices, self.roles, self.staged_by_model, over)
        indices["sleep_onset_rem"] = {"normal": 0.0, "abnormal": 1.0}.get(sleep_onset_rem(facts) or "")
        reliability = self.disorder_model.reliability if self.disorder_model else {}
        cards = {
            name: disorder_card(
                name, facts, score=known.scores.get(name), reliability=reliability.get(name), trend=self.trend[name]
            )
            for name in DISORDERS
        }
        return {"indices": indices, "disorders": cards, "research": research_scores(facts)}

    def _read_stages(self) -> _FromStages:
        stages = self.scored.copy()
        for number, stage in self.corrections.items():
            if int(number) < len(stages):
                stages[int(number)] = stage
        first = 0 if self.lights_off_s is None else max(math.floor(self._epochs_to(self.lights_off_s)), 0)
        last = None if self.lights_on_s is None else max(math.ceil(self._epochs_to(self.lights_on_s)), 0)
        stages = stages[first:last]
        sleep = sleep_statistics(stages, epoch_s=self.night.epoch_s, stage_set=self.night.stages)
        scores = self.disorder_model.scores(stages) if self.disorder_model else None
        rounded = {name: round(score, 4) for name, score in (scores or {}).items()}
        return _FromStages(min(first, len(self.scored)), Stages(stages), sleep, rounded)

    def _epochs_to(self, time_s: float) -> float:
        return round((time_s - self.night.start_s) / self.night.epoch_s, 6)

    def _add_epoch(self, epoch: Epoch) -> None:
        number = round(self._epochs_to(epoch.onset_s))
        if number < 0:
            return
        self.scored += [UNSCORED] * (number + 1 - len(self.scored))
        self.scored[number] = epoch.stage
        self.staged_by_model = self.staged_by_model or bool(epoch.probabilities)
        end_s = epoch.onset_s + self.night.epoch_s
        self.time_s = max(self.time_s, end_s)
        self._from_stages = None
        if self.disorder_model and (number + 1) % round(TREND_STEP_S / EPOCH_S) == 0:
            self._from_stages = self._read_stages()
            for name, score in self._from_stages.scores.items():
                self.trend[name].append((end_s, score))

    def _correct(self, correction: Correction) -> None:
        number = math.floor(self._epochs_to(correction.onset_s))
        if correction.stage is None:
            self.corrections.pop(str(number), None)
        elif number >= 0 and correction.stage in (*self.night.stages, UNSCORED):
            self.corrections[str(number)] = correction.stage
        self._from_stages = None

    def _switch_lights(self, marker: Marker) -> None:
        """A later marker replaces an earlier one of its kind, but lights off after lights on resumes the night."""
        if marker.marker == "lights_off":
            was_on = self.lights_on_s is not None and self.lights_on_s <= marker.time_s
            if was_on:
                self.lights_on_s = None
            if not was_on or self.lights_off_s is None:
                self.lights_off_s = marker.time_s
        elif marker.marker == "lights_on" and (self.lights_off_s is None or marker.time_s > self.lights_off_s):
            self.lights_on_s = marker.time_s
        self._from_stages = None

    def _vote(self, output: ModelOutput) -> None:
        votes = self.votes.get(output.model)
        if votes is not None and output.probabilities:
            votes["windows"] += 1
            for label, probability in output.probabilities.items():
                votes["sums"][label] = votes["sums"].get(label, 0.0) + probability


def _verdict(windows: int, sums: dict[str, float]) -> Verdict:
    """The class with the highest mean probability over the windows so far."""
    probabilities = {label: round(total / windows, 4) for label, total in sums.items()}
    return Verdict(label=max(sums, key=sums.__getitem__), probabilities=probabilities, windows=windows)
