"""Events and cards on simulated nights, as JSON. They show that rules fire, and are not accuracy."""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path

from validity_scoring import read_spans, score, somnoscope

from somnoscope.training.event_matching import count_matches, match

SLEEPERS = ("healthy", "insomnia", "narcolepsy", "plm", "rbd", "sdb")
EVENTS = ("apnea", "hypopnea", "desaturation", "leg_movement", "arousal", "spindle", "slow_wave", "k_complex")
INDICES = ("ahi", "odi3", "plm_index", "rem_atonia_index")


def measure(sleepers: list[str], seeds: list[int], hours: float, *, stager: bool) -> dict:
    """Events are compared on the runs with the true hypnogram, all nights laid end to end."""
    nights = []
    true = defaultdict(list)
    found = defaultdict(list)
    for number, (sleeper, seed) in enumerate((sleeper, seed) for sleeper in sleepers for seed in seeds):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "night.edf"
            disorder = [] if sleeper == "healthy" else ["--disorder", sleeper]
            somnoscope("simulate", path, "--seed", seed, "--hours", hours, *disorder)
            runs = {"true": score(path, path.with_suffix(".hypnogram.csv"))}
            runs |= {"stager": score(path, None)} if stager else {}
            truth = read_spans(path.with_suffix(".events.csv"))
        truth["leg_movement"] = [span for span in truth["leg_movement"] if span.subtype != "respiratory"]
        offset_s = number * hours * 7200
        for pooled, events in ((true, truth), (found, runs["true"].events)):
            for name in EVENTS:
                pooled[name] += [span._replace(onset_s=span.onset_s + offset_s) for span in events[name]]
        for stages, night in runs.items():
            present = [name for name, card in night.summary.disorders.items() if card.level == "present tonight"]
            indices = {name: night.summary.indices[name] for name in INDICES}
            nights.append({"sleeper": sleeper, "seed": seed, "stages": stages, "present": present, **indices})
    apneas = [(true["apnea"][one], found["apnea"][other]) for one, other in match(true["apnea"], found["apnea"])]
    return {
        "nights": nights,
        "events": {name: count_matches(true[name], found[name]).figures() for name in EVENTS},
        "apnea_subtype_agreement": round(sum(a.subtype == b.subtype for a, b in apneas) / max(len(apneas), 1), 2),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sleepers", nargs="+", choices=SLEEPERS, default=SLEEPERS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--stager", action=argparse.BooleanOptionalAction, default=True)
    print(json.dumps(measure(**vars(parser.parse_args())), indent=1))
