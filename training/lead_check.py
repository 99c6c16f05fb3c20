"""Fits the check of EEG leads: `python -m somnoscope.training.lead_check DATA`.

DATA/headband has EDF files, and an `index.csv` with each `file`, its `person` and its `bad_leads` (joined by `;`).
DATA/fragments has one `.npz` for each person, with epochs of good clinical EEG in wake and deep sleep. Without those,
the check would take both for faults.
"""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from warnings import catch_warnings

import click
import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.neural_network import MLPClassifier

from ..core.channels import Channel, Role
from ..core.chunks import Chunk
from ..formats.recording import Recording
from ..processor.signal.cleaning import Cleaner
from ..processor.signal.framing import Framer
from ..processor.signal.lead_check import FORMAT_VERSION, SHIPPED_PATH, LeadCheck, evidence_of, shared_oddness
from ..processor.signal.lead_choice import MAX_EEG_LEADS, is_forehead_pair
from ..processor.signal.lead_features import BAND_EDGES_HZ, N_BANDS, Floats, RecentFeatures
from ..processor.signal.leads import choose_leads
from .coefficient_files import write_coefficients

CREDIT = (
    "Fitted on LODE (Elce, Bergamo, Avvenuti, Bellesi, Bernardi; DREAM database, CC BY 4.0), whose authors marked the "
    "bad leads, and on the St Vincent's / UCD Sleep Apnea Database (PhysioNet, ODC-By 1.0)."
)
FRAGMENT_RATE_HZ = 128
FRAGMENT_MICROVOLTS = 0.19536  # of one stored step

_PENALTIES = (5.0, 20.0)
_N_MEMBERS = 4
_UNITS = 12
_HEADBAND_FRAMES = slice(3, None, 3)  # neighbouring frames say nearly the same
_FRAGMENT_FRAMES = slice(3, None, 6)


@dataclass(frozen=True)
class Example:
    """Some frames of one recording. The arrays are those of `Features`."""

    person: str
    form: Floats
    bands: Floats
    is_forehead_pair: NDArray[np.bool_]  # (leads,)
    is_bad: NDArray[np.bool_]  # (leads,)


def headband_index(folder: Path) -> list[dict[str, str]]:
    with (folder / "index.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_fragment(path: Path) -> Floats:
    """(epochs, samples), in µV"""
    with np.load(path) as stored:
        return stored["eeg"] * FRAGMENT_MICROVOLTS


def read_examples(data: Path) -> list[Example]:
    examples = []
    for row in headband_index(data / "headband"):
        recording = Recording(data / "headband" / row["file"])
        chunks = recording.read(0, recording.duration_s)
        bad_labels = row["bad_leads"].split(";")
        examples.append(_example(row["person"], recording.channels, chunks, bad_labels, _HEADBAND_FRAMES))
    for path in sorted((data / "fragments").glob("*.npz")):
        channels = [Channel("EEG", FRAGMENT_RATE_HZ, "uV", Role.EEG)]
        chunk = Chunk(0, 0, read_fragment(path).reshape(1, -1).astype(np.float32))
        examples.append(_example(path.stem, channels, [chunk], [], _FRAGMENT_FRAMES))
    return examples


def _example(
    person: str, channels: Sequence[Channel], chunks: Iterable[Chunk], bad_labels: list[str], frames: slice
) -> Example:
    leads = [lead for lead in choose_leads(channels, counts={Role.EEG: MAX_EEG_LEADS}) if lead.role is Role.EEG]
    framer = Framer(channels, {channels[lead.channel].stream for lead in leads}, start_s=0.0)
    cleaner = Cleaner(channels, leads, {})
    recent = RecentFeatures(len(leads))
    for chunk in chunks:
        framer.add(chunk)
    parts = []
    while framer.is_ready:
        parts.append(recent.process(list(cleaner.process(framer.take(1000)).traces)))
    form = np.concatenate([part.form for part in parts])
    bands = np.concatenate([part.bands for part in parts])
    on_forehead = np.array([is_forehead_pair(lead) for lead in leads])
    return Example(
        person, form[frames], bands[frames], on_forehead, np.array([lead.label in bad_labels for lead in leads])
    )


def folds_of(examples: Sequence[Example], n_folds: int) -> dict[str, int]:
    """Each person's fold. Dealing them out by name gives every fold people of both sources."""
    return {person: at % n_folds for at, person in enumerate(sorted({example.person for example in examples}))}


def fit_check(examples: Sequence[Example]) -> LeadCheck:
    """Each member of the network leaves out some people. Their answers choose the penalty, and fit the doubt."""
    folds = folds_of(examples, _N_MEMBERS)
    trials = []
    for penalty in _PENALTIES:
        members = [
            _fit_member([example for example in examples if folds[example.person] != fold], penalty)
            for fold in range(_N_MEMBERS)
        ]
        oddness = [members[folds[example.person]].oddness(example.form) for example in examples]
        values, is_bad = _rows([each[..., None] for each in oddness], [example.is_bad for example in examples])
        trials.append((log_loss(is_bad, 1 / (1 + np.exp(-values[:, 0]))), members, oddness))
    _, members, oddness = min(trials, key=lambda trial: trial[0])
    forehead_losses = _forehead_losses(examples)
    weights = np.array([member.form_weights for member in members]) / len(members)
    return LeadCheck(
        np.concatenate([member.hidden_weights for member in members], axis=1),
        np.concatenate([member.hidden_biases for member in members]),
        np.append(weights[:, :-1], weights[:, -1].sum()),
        _fit_doubt(examples, oddness, forehead_losses),
        forehead_losses,
    )


def _fit_member(examples: Sequence[Example], penalty: float) -> LeadCheck:
    form, is_bad = _rows([example.form for example in examples], [example.is_bad for example in examples])
    form[::2, :N_BANDS] += _amplifier_responses(len(form[::2]))
    centre = form.mean(axis=0)
    spread = form.std(axis=0)
    network = MLPClassifier((_UNITS,), alpha=penalty, solver="lbfgs", max_iter=80, random_state=0)
    with catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((form - centre) / spread, is_bad)
    hidden_weights = network.coefs_[0] / spread[:, None]
    form_weights = np.append(network.coefs_[1], network.intercepts_[1])
    return LeadCheck(hidden_weights, network.intercepts_[0] - centre @ hidden_weights, form_weights, *np.zeros((2, 0)))


def _amplifier_responses(count: int) -> Floats:
    """(count, bands): what other amplifiers' high-pass and low-pass filters would add to a spectrum's shape."""
    random = np.random.default_rng(0)
    centres_hz = np.sqrt(np.multiply(BAND_EDGES_HZ[:-1], BAND_EDGES_HZ[1:]))
    high_pass = np.log1p((random.uniform(0, 1, (count, 1)) / centres_hz) ** 2)
    low_pass = np.log1p((centres_hz / random.uniform(20, 70, (count, 1))) ** 4)
    losses = high_pass + low_pass
    return losses.mean(axis=1, keepdims=True) - losses


def _forehead_losses(examples: Sequence[Example]) -> Floats:
    differences = []
    for example in examples:
        wide = example.bands[:, ~example.is_bad & ~example.is_forehead_pair]
        narrow = example.bands[:, ~example.is_bad & example.is_forehead_pair]
        differences.append((wide[:, :, None] - narrow[:, None]).reshape(-1, N_BANDS))
    return np.nanmedian(np.concatenate(differences), axis=0)


def _fit_doubt(examples: Sequence[Example], oddness: Sequence[Floats], forehead_losses: Floats) -> Floats:
    """On whole headbands, and on random pairs of their leads, as a bed with two leads has them."""
    random = np.random.default_rng(0)
    evidence = []
    is_bad = []
    for example, of_example in zip(examples, oddness, strict=True):
        bands = example.bands + np.outer(example.is_forehead_pair, forehead_losses)
        leads = random.permutation(len(example.is_bad))
        for chosen in (leads, leads[:2], leads[2:4], leads[4:6]):
            if len(chosen) > 1:
                comparable = np.ones((len(chosen), len(chosen)), bool)
                shared = shared_oddness(of_example[:, chosen], bands[:, chosen])
                evidence.append(evidence_of(shared, bands[:, chosen], comparable))
                is_bad.append(example.is_bad[chosen])
    regression = LogisticRegression().fit(*_rows(evidence, is_bad))
    return np.append(regression.coef_, regression.intercept_)


def _rows(values: Sequence[Floats], is_bad: Sequence[NDArray[np.bool_]]) -> tuple[Floats, NDArray[np.bool_]]:
    """From each recording's (frames, leads, columns) and (leads,), the rows that are known and their labels."""
    rows = np.concatenate([each.reshape(-1, each.shape[-1]) for each in values])
    labels = np.concatenate([np.tile(of_leads, len(each)) for each, of_leads in zip(values, is_bad, strict=True)])
    is_known = np.isfinite(rows).all(axis=1)
    return rows[is_known], labels[is_known]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), default=SHIPPED_PATH, help="Where to write.")
def main(data: Path, out: Path) -> None:
    coefficients = {name: values.round(5).tolist() for name, values in asdict(fit_check(read_examples(data))).items()}
    stored = {"format_version": FORMAT_VERSION, "credit": CREDIT, **coefficients}
    write_coefficients(out, stored)
    click.echo(f"Wrote {out}")


if __name__ == "__main__":
    main()
