"""How does the stager do in its first minutes, on noisy leads and in deep sleep?

python benchmarks/cold_start.py DATA [--stager FOLDER]

Every person is staged by the LSTMs that never saw them, their noise or their fragments. Headband recordings go through
the whole engine, with the shipped lead check. The other rows are staged from band powers. Their noise is that of an
unseen person's good forehead pair, which is made louder to match the floor of a headband's other leads.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from somnoscope import Chunk, Engine, Recording, load_model
from somnoscope.cli.figures import table
from somnoscope.core.montage import Montage
from somnoscope.core.records import Estimate
from somnoscope.models.folder import read_weights
from somnoscope.models.stager.model import Stager
from somnoscope.training.lead_check import FRAGMENT_MICROVOLTS, headband_index
from somnoscope.training.splits import person_folds
from somnoscope.training.stager.night import Night
from somnoscope.training.stager.raw_signals import NoisyLead, read_fragments, read_noise
from somnoscope.training.stager.recipe import people_left_out
from somnoscope.training.stager.staging import stage_nights
from somnoscope.training.stager.tables import read_tables
from somnoscope.training.stager.validation import held_out_folds
from somnoscope.training.table_files import find_tables

W, N2, N3, REM = 0, 2, 3, 4
SHORT_EPOCHS = 4
LONG_EPOCHS = 20
THETA = 1  # its place among the bands
LOUDER_BY = 1.0  # in log power: 1.6 times the amplitude
WIDE_LEADS = ("EEG Fp1-O1", "EEG Fp1-O2", "EEG F7-O1", "EEG F8-O2")
FOREHEAD_PAIRS = ("EEG Fp1-F7", "EEG F8-F7", "EEG Fp1-F8")

Tally = dict[str, list[bool]]


def last_estimate(recording: Recording, stager: Stager, only: str | None = None) -> Estimate:
    (chunk,) = recording.read(0, recording.duration_s)
    rows = [at for at, channel in enumerate(recording.channels) if only in (None, channel.label)]
    engine = Engine([recording.channels[at] for at in rows], models=[stager])
    return [each for each in engine.process([Chunk(0, 0, chunk.samples[rows])]) if isinstance(each, Estimate)][-1]


def tally_headband(tally: Tally, recording: Recording, row: dict[str, str], stager: Stager) -> None:
    estimate = last_estimate(recording, stager)
    tally["headband sleepers called awake"].append(estimate.stage == "W")
    tally["... flagged unfamiliar"].append(estimate.unfamiliar)
    tally["... called awake, with no flag"].append(estimate.stage == "W" and not estimate.unfamiliar)
    tally["... called N3 in another stage"].append(estimate.stage == "N3" != row["last_stage"])
    tally["... given the device's stage"].append(estimate.stage == row["last_stage"])
    for name, labels in (("forehead-to-occiput lead", WIDE_LEADS), ("forehead pair", FOREHEAD_PAIRS)):
        good = [label for label in labels if label not in row["bad_leads"].split(";")]
        if good:
            tally[f"... called awake from one good {name}"].append(
                last_estimate(recording, stager, good[0]).stage == "W"
            )


def runs_of(night: Night, stage: int, length: int) -> list[Night]:
    """Its epochs of that stage, joined and cut into runs."""
    joined = night.epochs((night.labels == stage) & night.has_eeg)
    return [joined.epochs(slice(first, first + length)) for first in range(0, len(joined) - length + 1, length)]


def with_noise(runs: Sequence[Night], noise: Sequence[np.ndarray], log_gain: float) -> list[Night]:
    """`log_gain` brings the runs to the noise's unit."""
    noisy = []
    for at, run in enumerate(runs):
        eeg = run.log_power[0] + log_gain
        eeg[:, 0] = np.logaddexp(eeg[:, 0], noise[at % len(noise)] + LOUDER_BY)
        noisy.append(replace(run, log_power=(eeg, *run.log_power[1:])))
    return noisy


def answers(stager: Stager, runs: Sequence[Night]) -> np.ndarray:
    """(runs, epochs)"""
    return np.array([run.probabilities.argmax(axis=1) for run in stage_nights(stager, runs)])


def tally_fragments(tally: Tally, fragments: Sequence[Night], noise: Sequence[np.ndarray], stager: Stager) -> None:
    def runs(stage: int, length: int) -> list[Night]:
        return [run for fragment in fragments for run in runs_of(fragment, stage, length)]

    wake = runs(W, SHORT_EPOCHS)
    noisy = with_noise(wake, noise, 2 * np.log(FRAGMENT_MICROVOLTS))
    tally["UCDDB wake found after 2 min"] += list(answers(stager, wake)[:, -1] == W)
    tally["... with headband noise"] += list(answers(stager, noisy)[:, -1] == W)
    tally["UCDDB wake found in the first 10 min"] += list(answers(stager, runs(W, LONG_EPOCHS)).ravel() == W)
    tally["UCDDB N3 found in the first 10 min"] += list(answers(stager, runs(N3, LONG_EPOCHS)).ravel() == N3)


def tally_sleep_edf(
    tally: Tally, nights: Sequence[Night], noise: Sequence[np.ndarray], usual_theta: float, stager: Stager
) -> None:
    """From Fpz-Cz. The tables have no unit, so each night's theta is set to `usual_theta`."""
    singles = [night.only_eeg_lead(0) for night in nights]
    for single in singles:
        single.log_power[0][:] -= np.nanmean(single.log_power[0][:, 0, THETA])
    evenings = [night.epochs(np.cumsum(night.labels > W) == 0) for night in singles]
    wake = [run for evening in evenings for run in runs_of(evening, W, SHORT_EPOCHS)]
    tally["Sleep-EDF evening wake found after 2 min"] += list(answers(stager, wake)[:, -1] == W)
    tally["... with that noise"] += list(answers(stager, with_noise(wake, noise, usual_theta))[:, -1] == W)
    sleep = [run for night in singles for stage in (N2, REM) for run in runs_of(night, stage, SHORT_EPOCHS)[::8]]
    tally["Sleep-EDF N2 and REM called awake after 2 min"] += list(answers(stager, sleep)[:, -1] == W)
    light = [run for night in singles for run in runs_of(night, N2, LONG_EPOCHS)[::4]]
    tally["Sleep-EDF N2 called N3 in the first 10 min"] += list(answers(stager, light).ravel() == N3)


def forehead_noise(noise: Sequence[NoisyLead], rows: Sequence[dict[str, str]]) -> list[np.ndarray]:
    """(SHORT_EPOCHS, bands) each. In a recording with no marked lead, the noisy leads are its forehead pairs."""
    unmarked = {row["file"] for row in rows if not row["bad_leads"]}
    epochs = [lead.log_power[::3] for lead in noise if lead.name in unmarked]
    return [each for each in epochs if len(each) == SHORT_EPOCHS]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--stager", "name", default="stager", help="A folder of `train stager` on DATA/sleep-edf.")
def main(data: Path, name: str) -> None:
    card = load_model(name, device="cpu").card
    nights = read_tables(find_tables(data / "sleep-edf"), data / "sleep-edf", card, Montage())
    noise = read_noise(data / "headband", card)
    fragments = read_fragments(data / "fragments", card)
    seed = card.training["seed"]
    folds = person_folds((night.person for night in nights), card.training["folds"], seed=seed)
    left_out = people_left_out(folds, [[each.person for each in source] for source in (noise, fragments)], seed)
    thetas = np.concatenate([fragment.log_power[0][:, 0, THETA] for fragment in fragments])
    usual_theta = float(np.median(thetas) + 2 * np.log(FRAGMENT_MICROVOLTS))
    tally: Tally = defaultdict(list)
    for people, (stager, unseen) in zip(left_out, held_out_folds(card, read_weights(name), nights, folds), strict=True):
        rows = [row for row in headband_index(data / "headband") if row["person"] in people]
        for row in rows:
            tally_headband(tally, Recording(data / "headband" / row["file"]), row, stager)
        unseen_noise = forehead_noise(noise, rows)
        tally_fragments(tally, [each for each in fragments if each.person in people], unseen_noise, stager)
        tally_sleep_edf(tally, unseen, unseen_noise, usual_theta, stager)
    shares = [[title, f"{sum(each)} of {len(each)}", f"{100 * np.mean(each):.0f} %"] for title, each in tally.items()]
    click.echo(table([["in unseen people", "count", "share"], *shares]))


if __name__ == "__main__":
    main()
