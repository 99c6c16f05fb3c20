"""How well does the engine choose among real good and bad EEG leads?

python benchmarks/leads.py DATA [--stager FOLDER]

The people of DATA/headband and DATA/fragments are dealt into five folds. Each fold goes through the whole engine with a
lead check that was fitted on the others. The night in DATA/nights is never fitted on. Beside it goes a marked-bad lead
of an unseen person, repeated to the night's length. `--no-check` gives the figures of the first two leads, unchecked.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np
from scipy.signal import resample_poly
from sklearn.metrics import cohen_kappa_score

from somnoscope import Chunk, Engine, Recording, load_model, read_hypnogram
from somnoscope.cli.figures import table
from somnoscope.core.channels import Channel, Role
from somnoscope.core.records import Epoch, Estimate, Result, Window
from somnoscope.models.interface import SignalModel
from somnoscope.processor import front_end
from somnoscope.processor.signal.lead_check import LeadCheck
from somnoscope.training.lead_check import fit_check, folds_of, headband_index, read_examples, read_fragment

N_FOLDS = 5
GOOD_KAPPA = 0.82
RATE_HZ = 128  # of the night and the fragments
Row = dict[str, str]
Tally = dict[str, list[float]]


def run(
    channels: Sequence[Channel], chunks: Sequence[Chunk], stager: SignalModel, check: LeadCheck | None
) -> list[Result]:
    with patch.object(front_end, "shipped_check", return_value=check):
        engine = Engine(channels, models=[stager])
    return engine.process(chunks)


def run_leads(leads: dict[str, np.ndarray], stager: SignalModel, check: LeadCheck | None) -> list[Result]:
    channels = [Channel(label, RATE_HZ, "uV", Role.EEG) for label in leads]
    return run(channels, [Chunk(0, 0, np.array(list(leads.values()), np.float32))], stager, check)


def of_kind(results: list[Result], kind: type) -> list:
    return [result for result in results if isinstance(result, kind)]


def tally_headband(tally: Tally, data: Path, row: Row, stager: SignalModel, check: LeadCheck | None) -> None:
    recording = Recording(data / "headband" / row["file"])
    results = run(recording.channels, recording.read(0, recording.duration_s), stager, check)
    bad = set(filter(None, row["bad_leads"].split(";")))
    estimate = of_kind(results, Estimate)[-1]
    window = of_kind(results, Window)[-1]
    from_bad = not bad.isdisjoint(estimate.leads)
    is_awake = estimate.stage == "W"
    tally["recordings that end staged from a marked-bad lead"].append(from_bad)
    tally["... unscored"].append(estimate.stage == "?")
    tally["... called awake"].append(is_awake)
    if not from_bad:
        tally["called awake, of those not staged from a marked-bad lead"].append(is_awake)
    for label, grade in window.quality.items():
        kind = "marked-bad" if label in bad else "other"
        tally[f"{kind} leads that end graded bad"].append(grade != "good")
        tally[f"{kind} leads that end graded bad or doubtful"].append(grade != "good" or label in window.doubtful)


def tally_fragment(tally: Tally, path: Path, stager: SignalModel, check: LeadCheck | None) -> None:
    results = run_leads({"C4-M1": read_fragment(path).ravel()}, stager, check)
    tally["windows of good clinical wake and N3 called doubtful"] += [
        bool(window.doubtful) for window in of_kind(results, Window)
    ]


def bad_leads(data: Path, rows: list[Row], n_samples: int) -> Iterator[tuple[str, np.ndarray]]:
    """The first marked-bad lead of each person who has one. Mirroring brings it to length without steps."""
    for person, row in {row["person"]: row for row in reversed(rows) if row["bad_leads"]}.items():
        recording = Recording(data / "headband" / row["file"])
        at = [channel.label for channel in recording.channels].index(row["bad_leads"].split(";")[0])
        samples = recording.read(0, recording.duration_s)[0].samples[at].astype(np.float64)
        resampled = resample_poly(samples, RATE_HZ, round(recording.channels[at].rate_hz), padtype="line")
        yield person, np.pad(resampled, (0, n_samples - len(resampled)), mode="reflect")


def night_figures(results: list[Result], truth: Sequence[str]) -> list[float]:
    """Kappa, the percentage of `?`, and how often the set of leads changed."""
    pairs = [(epoch.stage, stage) for epoch, stage in zip(of_kind(results, Epoch), truth, strict=False) if stage != "?"]
    ours, theirs = zip(*pairs, strict=True)
    used = [set(estimate.leads) for estimate in of_kind(results, Estimate)]
    n_changes = sum(one != other for one, other in pairwise(used))
    return [cohen_kappa_score(ours, theirs), 100 * ours.count("?") / len(ours), n_changes]


def measure_night(
    data: Path, rows: list[Row], stager: SignalModel, checks: dict[str, LeadCheck | None]
) -> list[list[str]]:
    (path,) = (data / "nights").glob("*.edf")
    recording = Recording(path)
    good = recording.read(0, recording.duration_s)[0].samples[0]
    truth = read_hypnogram(path.with_suffix(".hypnogram.csv")).stages
    figures = defaultdict(list)
    shipped = front_end.shipped_check() if any(checks.values()) else None
    figures["alone"].append(night_figures(run_leads({"C4-M1": good}, stager, shipped), truth))
    for person, bad in bad_leads(data, rows, len(good)):
        half = len(good) // 2
        beds = {
            "with a bad second lead": {"C4-M1": good, "C3-M2": bad},
            "with a bad first lead": {"C4-M1": bad, "C3-M2": good},
            "with a first lead that goes bad halfway": {"C4-M1": np.append(good[:half], bad[half:]), "C3-M2": good},
        }
        for name, leads in beds.items():
            figures[name].append(night_figures(run_leads(leads, stager, checks[person]), truth))
    lines = []
    for name, of_beds in figures.items():
        kappas, unscored, changes = np.array(of_beds).T
        of_kappas = [f"{np.median(kappas):.3f}", f"{kappas.min():.3f}", str(np.sum(kappas >= GOOD_KAPPA))]
        lines.append([name, str(len(kappas)), *of_kappas, f"{unscored.max():.1f} %", f"{changes.max():.0f}"])
    return lines


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--stager", "stager_name", default="stager", help="A model's folder, in place of the shipped stager.")
@click.option("--no-check", is_flag=True, help="Leave the lead check out.")
@click.option("--no-night", is_flag=True, help="Leave the whole night out, as when choosing among stagers.")
def main(data: Path, stager_name: str, no_check: bool, no_night: bool) -> None:
    stager = load_model(stager_name, device="cpu")
    examples = read_examples(data)
    folds = folds_of(examples, N_FOLDS)
    by_fold = [
        None if no_check else fit_check([example for example in examples if folds[example.person] != fold])
        for fold in range(N_FOLDS)
    ]
    checks = {person: by_fold[fold] for person, fold in folds.items()}
    rows = headband_index(data / "headband")
    tally: Tally = defaultdict(list)
    for row in rows:
        tally_headband(tally, data, row, stager, checks[row["person"]])
    for path in sorted((data / "fragments").glob("*.npz")):
        tally_fragment(tally, path, stager, checks[path.stem])
    shares = [[name, f"{sum(each)} of {len(each)}", f"{100 * np.mean(each):.1f} %"] for name, each in tally.items()]
    click.echo(table([["in unseen people", "count", "share"], *shares]))
    if not no_night:
        heads = ["the real night", "beds", "median kappa", "lowest", f"at least {GOOD_KAPPA}", "most ?", "most changes"]
        click.echo(table([heads, *measure_night(data, rows, stager, checks)]))


if __name__ == "__main__":
    main()
