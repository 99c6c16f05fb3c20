"""The night's summary, from its log alone: the same records give the same summary, live or afterwards."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Protocol

from ...core.declarations import Declaration, Index
from ...core.records import WINDOW_S, ModelOutput, NightStarted, Record, Window
from ...core.scoring import Scoring
from ...core.sleep_onset import Confidence, find_onsets
from ...core.sleep_statistics import sleep_statistics
from ...core.stages import EPOCH_S, HUMAN_STAGES
from ...core.state import Stateful
from ...core.summary import DISORDERS, Summary, Verdict
from ...models.disorder_model import DisorderModel
from .cards import disorder_card
from .evidence import sleep_onset_rem
from .facts import Facts
from .night_so_far import Measures, NightSoFar, Ratio
from .research import research_scores
from .statistics import SLEEP, healthy_ranges, why_not_adult, why_not_one_night

log = logging.getLogger(__name__)

FAULT_ALARM = "analysis_fault"  # its id is `analysis_fault:NAME@TIME`
TREND_STEP_S = 600.0
_MAX_UNFAMILIAR_SHARE = 0.5
_NOTABLE_UNFAMILIAR_SHARE = 0.1

Indices = Mapping[str, float | Ratio | None]


class Summariser(Protocol):
    name: ClassVar[str]
    indices: ClassVar[tuple[Index, ...]]

    def summarise(self, night: NightSoFar) -> Indices: ...


class Ledger(Stateful):
    """Give it every record of a night in the log's order. Learned scores need a `disorder_model`, and 30 s epochs.

    An index that the night declares is unknown if its analysis is not among `analyses`, or has failed.
    """

    state_fields = ("time_s", "scoring", "_measures", "_n_estimates", "_n_unfamiliar", "_trend", "_votes", "_failed")

    def __init__(
        self, night: NightStarted, analyses: Sequence[Summariser], *, disorder_model: DisorderModel | None = None
    ) -> None:
        self._night = night
        self._analyses = {analysis.name: analysis for analysis in analyses}
        self._failed: list[str] = []
        self._logged_faults: set[str] = set()
        self._is_human = set(night.stages) == set(HUMAN_STAGES)
        # A header without declarations is read with those of a human night, which a rodent's does not have.
        is_declared = self._is_human or "analyses" in night.model_fields_set
        self._declarations = [
            each for each in night.analyses if is_declared and each.indices and each.name != SLEEP.name
        ]
        self._disorder_model = disorder_model if self._is_human and night.epoch_s == EPOCH_S else None
        self.time_s = night.start_s
        self.scoring = Scoring(night)
        self._measures = Measures()
        self._n_estimates = 0
        self._n_unfamiliar = 0
        self._trend: dict[str, list[tuple[float, float]]] = {name: [] for name in DISORDERS}
        self._votes: dict[str, dict] = {
            model.name: {"windows": 0, "sums": {}} for model in night.models if model.task == "night"
        }

    def add(self, record: Record) -> None:
        if record.kind == "window":
            self._add_window(record)
        elif record.kind == "estimate":
            self._n_estimates += bool(record.probabilities)
            self._n_unfamiliar += record.unfamiliar
        elif record.kind == "output":
            self._vote(record)
        elif record.kind == "alarm":
            if record.alarm == FAULT_ALARM and record.active:
                self._failed.append(record.id.partition(":")[2].rpartition("@")[0])
        else:
            self.scoring.add(record)
            if record.kind == "epoch":
                self._end_epoch(record.onset_s + self._night.epoch_s)
            elif record.kind == "end":
                self.time_s = record.time_s

    @property
    def absent(self) -> list[Declaration]:
        """The analyses that gave this night indices, and are not at hand."""
        return [declaration for declaration in self._declarations if declaration.name not in self._analyses]

    def summary(self, *, complete: bool) -> Summary:
        sleep = sleep_statistics(
            self.scoring.stages[self.scoring.in_bed()],
            epoch_s=self._night.epoch_s,
            stage_set=self._night.stages,
            confidence=self._confidence(complete),
        )
        night = NightSoFar(self.scoring, self._measures)
        indices, ratios = self._indices(night)
        findings = self._findings(self._facts(night, sleep | indices, ratios, complete)) if self._is_human else {}
        return Summary(
            time_s=self.time_s,
            complete=complete,
            simulated=self._night.simulated,
            sleep=sleep,
            stage_caution=self._stage_caution(complete),
            indices=indices | findings.pop("indices", {}),
            verdicts={name: _verdict(**votes) for name, votes in self._votes.items() if votes["windows"]},
            models=self._night.models,
            **findings,
        )

    def _stage_caution(self, complete: bool) -> str | None:
        if not self._n_estimates:
            return None
        share = self._n_unfamiliar / self._n_estimates
        if share >= _NOTABLE_UNFAMILIAR_SHARE:
            return f"{100 * share:.0f} % of the staged signal is unlike the stager's training data."
        warming_up = self.scoring.confidence(self.scoring.in_bed()).warming_up
        if complete and 2 * warming_up.sum() > len(warming_up):
            return "The stager was still warming up for most of this recording."
        return None

    def _confidence(self, complete: bool) -> Confidence | None:
        """A recording that ended within the stager's warm-up could never prove an onset, so it is read as drawn."""
        confidence = self.scoring.confidence(self.scoring.in_bed())
        return None if complete and confidence.warming_up.all() else confidence

    def _indices(self, night: NightSoFar) -> tuple[dict[str, float | None], dict[str, Ratio]]:
        values: dict[str, float | None] = {}
        ratios: dict[str, Ratio] = {}
        for declaration in self._declarations:
            values |= dict.fromkeys(index.name for index in declaration.indices)
            analysis = self._analyses.get(declaration.name)
            if analysis is None or declaration.name in self._failed:
                continue
            try:
                found = analysis.summarise(night)
                # A night from an earlier release declares fewer indices.
                values |= {name: value for name, value in _values(found, analysis).items() if name in values}
            except Exception:  # a mistake in one analysis must not cost the night its summary
                if declaration.name not in self._logged_faults:
                    log.exception("%s cannot be summarised, so its indices are unknown", declaration.label)
                self._logged_faults.add(declaration.name)
                continue
            ratios |= {name: value for name, value in found.items() if isinstance(value, Ratio)}
        return values, ratios

    def _facts(
        self, night: NightSoFar, values: dict[str, float | None], ratios: dict[str, Ratio], complete: bool
    ) -> Facts:
        header = self._night
        lights_off_s, lights_on_s = self.scoring.lights_s()
        is_over = complete or (lights_on_s is not None and lights_on_s <= self.time_s)
        is_unfamiliar = self._n_unfamiliar > _MAX_UNFAMILIAR_SHARE * self._n_estimates
        return Facts(
            night=night,
            values=values,
            ratios=ratios,
            declared=header.indices,
            onsets=find_onsets(night.stages.names, self._confidence(complete), epoch_s=header.epoch_s),
            roles=frozenset(header.channels[electrodes[0]].role for electrodes in header.leads.values()),
            is_over=is_over,
            has_lights_off=lights_off_s is not None,
            knows_supine=any(
                declaration.code_labels for declaration in header.analyses if declaration.name == "position"
            ),
            hypopnea_rule=next(
                (each.settings.get("hypopnea_rule", "3%") for each in header.analyses if each.name == "breathing"), "3%"
            ),
            not_adult=why_not_adult(header.age_years),
            not_one_night=why_not_one_night(night, is_over=is_over),
            doubted_stages="Most of the signal is unlike the stager's training data." if is_unfamiliar else None,
        )

    def _findings(self, facts: Facts) -> dict[str, Any]:
        indices = {"sleep_onset_rem": {"normal": 0.0, "abnormal": 1.0}.get(sleep_onset_rem(facts) or "")}
        facts = replace(facts, values={**facts.values, **indices})
        scores = self._learned_scores()
        reliability = self._disorder_model.reliability if self._disorder_model else {}
        cards = {
            name: disorder_card(
                name, facts, score=scores.get(name), reliability=reliability.get(name), trend=self._trend[name]
            )
            for name in DISORDERS
        }
        why_not = facts.not_adult or facts.not_one_night
        return {
            "indices": indices,
            "disorders": cards,
            "research": research_scores(facts),
            "not_one_adult_night": why_not,
            "healthy": None if why_not or not facts.night.stages.any_scored else healthy_ranges(self._night.age_years),
        }

    def _learned_scores(self) -> dict[str, float]:
        scores = self._disorder_model and self._disorder_model.scores(self.scoring.stages[self.scoring.in_bed()])
        return {name: round(score, 4) for name, score in (scores or {}).items()}

    def _add_window(self, window: Window) -> None:
        self.time_s = max(self.time_s, window.onset_s + WINDOW_S)
        frame = round((window.onset_s - self._night.start_s) / WINDOW_S)
        if frame >= 0 and self._declarations:
            self._measures.add(frame, window.measures)
            self._measures.add(frame, window.band_power)

    def _end_epoch(self, end_s: float) -> None:
        self.time_s = max(self.time_s, end_s)
        if self._disorder_model and round(end_s - self._night.start_s) % TREND_STEP_S == 0:
            for name, score in self._learned_scores().items():
                self._trend[name].append((end_s, score))

    def _vote(self, output: ModelOutput) -> None:
        votes = self._votes.get(output.model)
        if votes is not None and output.probabilities:
            votes["windows"] += 1
            for label, probability in output.probabilities.items():
                votes["sums"][label] = votes["sums"].get(label, 0.0) + probability


def _values(found: Indices, analysis: Summariser) -> dict[str, float | None]:
    if undeclared := set(found) - {index.name for index in analysis.indices}:
        raise ValueError(f"the index {min(undeclared)!r} is not in its `indices`")
    values = {name: given.value if isinstance(given, Ratio) else given for name, given in found.items()}
    return {
        name: round(float(value), 3) if value is not None and math.isfinite(value) else None
        for name, value in values.items()
    }


def _verdict(windows: int, sums: dict[str, float]) -> Verdict:
    """The class with the highest mean probability over the windows so far."""
    probabilities = {label: round(total / windows, 4) for label, total in sums.items()}
    return Verdict(label=max(sums, key=sums.__getitem__), probabilities=probabilities, windows=windows)
