"""The figures of docs/validation.md that come from real data, as JSON.

python benchmarks/validity.py DATA [oximetry] [cpap] [eeg] [cap] [cards]
"""

import json
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score
from validity_scoring import Span, read_rows, read_spans, score, somnoscope

from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.records import Epoch, NightStarted, Window
from somnoscope.core.stages import EPOCH_S, HUMAN_STAGES, NREM_STAGES, SLEEP_STAGES, UNSCORED
from somnoscope.core.summary import Summary
from somnoscope.formats.hypnograms.reading import read_hypnogram
from somnoscope.formats.recording import Recording
from somnoscope.models.disorder_model import DisorderModel, load_disorder_model
from somnoscope.processor.analyses.analysis import StagesSoFar
from somnoscope.processor.analyses.candidates import candidate
from somnoscope.processor.analyses.cap import Cap, Sequences
from somnoscope.processor.summary.ledger import Ledger
from somnoscope.training.disorders.people import read_people
from somnoscope.training.event_matching import count_matches

NADIR_MAX_DELAY_S = 45.0


def oximetry(data: Path) -> dict:
    """A desaturation in sleep is a hit when its nadir lies in an expert's event, or up to 45 s after it."""
    figures = {}
    for path in sorted((data / "oximetry").glob("*.edf")):
        hypnogram_path = path.with_suffix(".hypnogram.csv")
        night, hypnogram = score(path, hypnogram_path), read_hypnogram(hypnogram_path)
        scored = [span for spans in read_spans(path.with_suffix(".events.csv")).values() for span in spans]
        reach = [Span(span.onset_s, span.duration_s + NADIR_MAX_DELAY_S) for span in scored]
        nadirs = [
            Span(span.onset_s + span.duration_s, 0)
            for span in night.events["desaturation"]
            if hypnogram.stage_at(span.onset_s) in SLEEP_STAGES
        ]
        sleep_h = sum(stage in SLEEP_STAGES for stage in hypnogram.stages) * EPOCH_S / 3600
        figures[path.stem] = {
            "expert_ahi": round(len(scored) / sleep_h, 1),
            "odi3": night.summary.indices["odi3"],
            "level": night.summary.disorders["sdb"].level,
            **count_matches(reach, nadirs).figures(),
        }
    return figures


def cpap(data: Path) -> dict:
    """Our apneas against those that the machine flagged. There is no hypnogram, so the whole recording counts."""
    apneas = json.loads(somnoscope("evaluate", data / "cpap", "--json"))["scored_events"]["events"]["apnea"]
    hours = sum(Recording(path).duration_s for path in (data / "cpap").glob("*.edf")) / 3600
    others_per_h = (apneas["found"] - apneas["matched"]) / hours
    return {"hours": round(hours, 1), **apneas, "others_per_h": round(others_per_h, 2)}


def eeg(data: Path) -> dict:
    """The detectors are told that the whole night is N2, so that the stages cannot shape what they find."""
    path = data / "nights" / "ucddb018.edf"
    expert = read_hypnogram(path.with_suffix(".hypnogram.csv"))
    blind, told = score(path, ["N2"] * len(expert.stages)), score(path, expert.stages)
    minutes = {stage: expert.stages.count(stage) * EPOCH_S / 60 for stage in HUMAN_STAGES}
    densities = {}
    for event in ("spindle", "slow_wave", "k_complex"):
        counts = Counter(expert.stage_at(span.onset_s) for span in blind.events[event])
        densities[event] = {stage: round(counts[stage] / minutes[stage], 1) for stage in HUMAN_STAGES}
    indices = {name: told.summary.indices[name] for name in ("arousal_index", "cap_a_index", "cap_rate")}
    return {"per_min": densities, "depth": _depth(blind.windows, expert), **indices}


def _depth(windows: Sequence[Window], expert: Hypnogram) -> dict:
    measured = [window for window in windows if "depth" in window.measures]
    depth = np.array([window.measures["depth"] for window in measured])
    stages = np.array([expert.stage_at(window.onset_s) for window in measured])
    ordered, asleep = np.isin(stages, HUMAN_STAGES[:4]), np.isin(stages, list(SLEEP_STAGES))
    ranks = [HUMAN_STAGES.index(stage) for stage in stages[ordered]]
    return {
        "median": {stage: float(np.median(depth[stages == stage])) for stage in HUMAN_STAGES},
        "spearman_w_to_n3": round(float(spearmanr(depth[ordered], ranks)[0]), 2),
        "auroc_n3_in_sleep": round(float(roc_auc_score(stages[asleep] == "N3", depth[asleep])), 2),
    }


def cap(data: Path) -> dict:
    """The experts' A phases through the product's own sequence rules."""
    rows = defaultdict(list)
    for row in read_rows(data / "cap" / "events.csv"):
        rows[row["record"]].append((float(row["onset_s"]), float(row["duration_s"]), row["event"]))
    rates = defaultdict(list)
    for person in read_people(data):
        if person.source == "cap":
            phases = sorted(row for row in rows[person.name] if row[2].startswith("MCAP"))
            rates[person.diagnosis].append(_cap_rate(phases, _names(person.scorings[0])))
    return {
        group: {"people": len(values), "mean": round(np.mean(values), 2), "sd": round(np.std(values, ddof=1), 2)}
        for group, values in sorted(rates.items())
    }


def _cap_rate(phases: Sequence[tuple[float, float, str]], stages: Sequence[str]) -> float:
    timeline, sequences = StagesSoFar(stages, len(stages), 0, EPOCH_S, is_final=True), Sequences(Cap.Settings())
    events = [
        event
        for onset_s, duration_s, _ in phases
        if timeline.at(onset_s) in NREM_STAGES
        for event in sequences.add(candidate("cap_a", onset_s, onset_s + duration_s, ""), timeline)
    ]
    cap_s = sum(event.duration_s for event in events + sequences.advance(np.inf) if event.status == "confirmed")
    return cap_s / (sum(stage in NREM_STAGES for stage in stages) * EPOCH_S)


def cards(data: Path) -> dict:
    """How many people raise each card from an expert's hypnogram (in DOD, the first scorer's)."""
    model = load_disorder_model()
    people = read_people(data)
    figures = {}
    for source, diagnosis in (("cap", "healthy"), ("dod", "healthy"), ("cap", "insomnia"), ("cap", "narcolepsy")):
        nights = [_names(each.scorings[0]) for each in people if (each.source, each.diagnosis) == (source, diagnosis)]
        figures[f"{source} {diagnosis}"] = {
            "people": len(nights),
            **_raised([_summary(night, model) for night in nights]),
        }
    return figures


def _raised(summaries: Sequence[Summary]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for summary in summaries:
        cards = {
            name: card for name, card in summary.disorders.items() if card.level in ("possible", "present tonight")
        }
        counts["any"] += bool(cards)
        counts["any present tonight"] += any(card.level == "present tonight" for card in cards.values())
        counts.update(f"{name} {card.level}" for name, card in cards.items())
    return dict(sorted(counts.items()))


def _summary(stages: Sequence[str], model: DisorderModel | None) -> Summary:
    ledger = Ledger(
        NightStarted(bed="", channels=[], stages=list(HUMAN_STAGES), epoch_s=EPOCH_S), [], disorder_model=model
    )
    for number, stage in enumerate(stages):
        ledger.add(Epoch(onset_s=number * EPOCH_S, stage=stage))
    return ledger.summary(complete=True)


def _names(codes: Sequence[int]) -> list[str]:
    return [HUMAN_STAGES[code] if 0 <= code < len(HUMAN_STAGES) else UNSCORED for code in codes]


if __name__ == "__main__":
    checks = {check.__name__: check for check in (oximetry, cpap, eeg, cap, cards)}
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir() or not set(sys.argv[2:]) <= set(checks):
        sys.exit(__doc__)
    print(json.dumps({name: checks[name](Path(sys.argv[1])) for name in sys.argv[2:] or checks}, indent=1))
