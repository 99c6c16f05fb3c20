"""What the report shows, folded from a night's log."""

import base64
from collections import Counter
from dataclasses import dataclass, field

from ...core.cues import NightCues
from ...core.declarations import EventType
from ...core.records import WINDOW_S, Alarm, Estimate, NightEnded, NightStarted, Notice, Record, Reference, Window
from ...core.scoring import Scoring
from ...core.sleep_statistics import sleep_statistics
from ...core.stages import UNSCORED
from ...core.summary import Summary
from ...formats.night.folder import NightFolder
from .wording import words


@dataclass
class Contents:
    header: NightStarted
    end_s: float
    scoring: Scoring
    reference: Reference | None = None
    spectra: list[tuple[float, bytes]] = field(default_factory=list)  # by onset
    spo2: list[tuple[float, float]] = field(default_factory=list)  # by onset
    notices: list[Notice] = field(default_factory=list)
    alarms: dict[str, Alarm] = field(default_factory=dict)  # by id: when it was raised, with its latest text
    n_staged: int = 0  # estimates
    staged_from: Counter[str] = field(default_factory=Counter)  # estimates, by lead
    detected_on: Counter[str] = field(default_factory=Counter)  # windows, by EEG lead
    cues: NightCues = field(default_factory=NightCues)

    def add(self, record: Record) -> None:
        self.cues.add(record)
        self.scoring.add(record)
        match record:
            case Window():
                self.end_s = max(self.end_s, record.onset_s + WINDOW_S)
                if record.eeg:
                    self.detected_on[record.eeg] += 1
                if record.spectrum:
                    self.spectra.append((record.onset_s, base64.b64decode(record.spectrum)))
                if spo2 := record.measures.get("spo2_min"):
                    self.spo2.append((record.onset_s, spo2))
            case Estimate():
                self.n_staged += bool(record.leads)
                self.staged_from.update(record.leads)
            case Reference():
                self.reference = record
            case Notice():
                self.notices.append(record)
            case Alarm(active=True):
                first = self.alarms.get(record.id, record)
                self.alarms[record.id] = first.model_copy(update={"text": record.text})
            case NightEnded():
                self.end_s = record.time_s

    def event_type(self, name: str) -> EventType:
        return self.header.event_types.get(name) or EventType("other", label=words(name), lane="Other", colour="grey")

    def reference_stages(self) -> list[str]:
        """The reference's stage in the middle of each of our epochs; empty without a reference."""
        if not self.reference:
            return []
        middles_s = (self.scoring.onset_s(number + 0.5) for number in range(len(self.scoring.scored)))
        numbers, stages = (int(time_s // self.reference.epoch_s) for time_s in middles_s), self.reference.stages
        return [stages[number] if number < len(stages) else UNSCORED for number in numbers]

    def agreement(self) -> tuple[float, float | None] | None:
        """The share and the kappa of the model's own stages, over the epochs that the reference scored."""
        both = zip(self.scoring.scored, self.reference_stages(), strict=False)
        pairs = [(ours, theirs) for ours, theirs in both if theirs != UNSCORED]
        if all(ours == UNSCORED for ours, _ in pairs):
            return None
        ours, theirs = (Counter(stages) for stages in zip(*pairs, strict=True))
        observed = sum(one == other for one, other in pairs) / len(pairs)
        by_chance = sum(count * theirs[stage] for stage, count in ours.items()) / len(pairs) ** 2
        return observed, (observed - by_chance) / (1 - by_chance) if by_chance < 1 else None


def read_contents(folder: NightFolder) -> tuple[Contents, Summary]:
    header = folder.header
    contents = Contents(header, header.start_s, Scoring(header))
    for record in folder.records():
        contents.add(record)
    stages = contents.scoring.stages
    contents.end_s = max(contents.end_s, header.start_s + len(stages) * header.epoch_s)
    summary = folder.summary() or Summary(
        time_s=contents.end_s,
        complete=False,
        sleep=sleep_statistics(stages, epoch_s=header.epoch_s, stage_set=header.stages),
    )
    return contents, summary
