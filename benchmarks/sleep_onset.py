"""Which run of a model's epochs should count as sleep onset, and which as the first REM?

python benchmarks/sleep_onset.py DATA

The Sleep-EDF tables are staged by the shipped LSTMs that never saw their people: whole, and in pieces of three hours
that start cold at random times. Each rule is compared with the expert's onsets. `*` marks the rule in use.
"""

import itertools
import tempfile
from collections import defaultdict
from pathlib import Path

import click
import numpy as np

from somnoscope.cli.figures import table
from somnoscope.core.channels import Role
from somnoscope.core.montage import Montage
from somnoscope.core.sleep_onset import REM_RULE, SLEEP_RULE, Onsets, RunRule, find_onsets
from somnoscope.core.stages import EPOCH_S
from somnoscope.models.folder import load_model, read_weights
from somnoscope.processor.setup import Setup
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.training.evaluate_folder import evaluate
from somnoscope.training.evaluation import StagedNight
from somnoscope.training.evaluation_sleep import stages_of
from somnoscope.training.splits import person_folds
from somnoscope.training.stager.staging import stage_nights
from somnoscope.training.stager.tables import read_tables
from somnoscope.training.stager.validation import held_out_folds, montages_of
from somnoscope.training.table_files import find_tables

MINUTES = EPOCH_S / 60
PIECE_EPOCHS = 360
PIECES_A_NIGHT = 4
SLEEP_ONSET_REM_MIN = 15
N_SIMULATED_NIGHTS = 10

# None is the AASM's single epoch. A warm-up weight of 0 ignores the warm-up, and 1 trusts it fully.
SLEEP_RULES = [None, *itertools.starmap(RunRule, itertools.product((60, 90, 180), (0.6, 0.7, 0.8), (0, 0.75, 1)))]
REM_RULES = [None, *itertools.starmap(RunRule, itertools.product((60, 120, 180, 240), (0, 0.6, 0.7, 0.8), [0.75]))]

ByMontage = dict[str, list[StagedNight]]


def stage_out_of_fold(folder: Path) -> tuple[ByMontage, ByMontage]:
    """The whole nights, and the pieces."""
    card = load_model("stager", device="cpu").card
    nights = read_tables(find_tables(folder), folder, card, Montage())
    folds = person_folds((night.person for night in nights), card.training["folds"], seed=card.training["seed"])
    random = np.random.default_rng(0)
    whole, pieces = defaultdict(list), defaultdict(list)
    for stager, unseen in held_out_folds(card, read_weights("stager"), nights, folds):
        cut = [
            night.epochs(slice(start, start + PIECE_EPOCHS))
            for night in unseen
            for start in random.integers(0, len(night) - PIECE_EPOCHS, PIECES_A_NIGHT)
        ]
        for staged, source in ((whole, unseen), (pieces, cut)):
            for montage, its_nights in montages_of(source).items():
                staged[montage] += stage_nights(stager, its_nights)
    return whole, pieces


def stage_narcolepsy() -> ByMontage:
    stager = load_model("stager", device="cpu")
    one_lead = Montage({Role.EEG: ["C4-M1"], Role.EOG: ["none"]})
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(N_SIMULATED_NIGHTS):
            write_night(Path(scratch, f"{seed}.edf"), NightSettings(seed=seed, hours=0.75, disorder="narcolepsy"))
        return {
            name: list(evaluate(Path(scratch), stager, Setup(montage=montage)).nights)
            for name, montage in (("full", Montage()), ("C4-M1", one_lead))
        }


def expert_onsets(night: StagedNight) -> Onsets:
    return find_onsets(stages_of(night.truth, night.answers.classes), epoch_s=EPOCH_S)


def model_onsets(night: StagedNight, sleep_rule: RunRule | None, rem_rule: RunRule | None) -> Onsets:
    stages = night.answers.stages()
    if sleep_rule is None or rem_rule is None:
        return find_onsets(stages, epoch_s=EPOCH_S)
    return find_onsets(stages, night.answers.confidence(), epoch_s=EPOCH_S, sleep_rule=sleep_rule, rem_rule=rem_rule)


def latency_errors(nights: list[StagedNight], rule: RunRule | None) -> np.ndarray:
    """In minutes, for the nights in which both sides find sleep."""
    pairs = [(model_onsets(night, rule, REM_RULE).sleep, expert_onsets(night).sleep) for night in nights]
    return MINUTES * np.array([ours - given for ours, given in pairs if ours is not None and given is not None])


def rem_latencies(nights: list[StagedNight], rule: RunRule | None) -> tuple[np.ndarray, np.ndarray]:
    """The model's and the expert's, in minutes; NaN without REM."""

    def latency(onsets: Onsets) -> float:
        return np.nan if onsets.sleep is None or onsets.rem is None else (onsets.rem - onsets.sleep) * MINUTES

    ours = [latency(model_onsets(night, SLEEP_RULE, rule)) for night in nights]
    return np.array(ours), np.array([latency(expert_onsets(night)) for night in nights])


def compare_sleep_rules(whole: ByMontage, pieces: ByMontage) -> str:
    all_pieces = list(itertools.chain(*pieces.values()))
    from_wake = [*itertools.chain(*whole.values()), *(night for night in all_pieces if expert_onsets(night).sleep)]
    from_sleep = [night for night in all_pieces if expert_onsets(night).sleep == 0]
    rows = [["sleep onset", "typical error", "10 min early", "10 min late", "20 min off", "mid-sleep: over 5 min"]]
    for rule in SLEEP_RULES:
        errors = latency_errors(from_wake, rule)
        shares = (errors < -10, errors > 10, np.abs(errors) > 20, latency_errors(from_sleep, rule) > 5)
        rows.append(
            [name_of(rule, SLEEP_RULE), f"{np.median(np.abs(errors)):.1f}", *(f"{s.mean():.1%}" for s in shares)]
        )
    return f"All montages: {len(from_wake)} starts in wake, {len(from_sleep)} in mid-sleep\n{table(rows)}"


def compare_rem_rules(title: str, nights: ByMontage) -> str:
    rows = [[title, *(f"{montage}: {column}" for montage in nights for column in ("false", "found", "error"))]]
    for rule in REM_RULES:
        rows.append([name_of(rule, REM_RULE)])
        for staged in nights.values():
            ours, given = rem_latencies(staged, rule)
            claimed = ours <= SLEEP_ONSET_REM_MIN
            true = given <= SLEEP_ONSET_REM_MIN
            rows[-1].append(f"{np.sum(claimed & ~true)}/{len(staged)}")
            rows[-1].append(f"{np.sum(claimed & true)}/{true.sum()}")
            rows[-1].append(f"{np.nanmedian(np.abs(ours - given)):.1f}")
    return table(rows)


def name_of(rule: RunRule | None, in_use: RunRule) -> str:
    if rule is None:
        return "one epoch"
    mark = " *" if rule == in_use else ""
    return f"{rule.duration_s:g} s at {rule.probability:g}, warm-up x {rule.warm_up_weight:g}{mark}"


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    whole, pieces = stage_out_of_fold(data / "sleep-edf")
    click.echo(compare_sleep_rules(whole, pieces))
    click.echo("\nSleep-onset REM that is false or found, and the typical error of REM latency in minutes")
    click.echo(compare_rem_rules("whole nights", whole) + "\n")
    click.echo(compare_rem_rules("random starts", pieces) + "\n")
    click.echo(compare_rem_rules("simulated narcolepsy", stage_narcolepsy()))


if __name__ == "__main__":
    main()
