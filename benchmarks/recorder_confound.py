"""Does the reduced `lstm-fusion` learn a disorder, or the recorder of Sleep-EDF's telemetry study?

python benchmarks/recorder_confound.py DATA MODEL

First, which features tell the two groups apart, by logistic regression with five folds by person. Then the trained
model's verdict on one raw night of a third laboratory, changed only as another recorder might change it.
"""

from pathlib import Path

import click
import numpy as np
from scipy.signal import butter, lfilter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from somnoscope import Chunk, Engine, Recording, load_model, read_hypnogram
from somnoscope.formats.hypnograms.reading import find_hypnogram
from somnoscope.training.papers.feature_tables import read_feature_table

# Columns 0 to 5 are the log energies of A5, D5, ... D1.
VIEWS = {
    "all 19 features": lambda rows: rows,
    "energy under 1.6 Hz": lambda rows: rows[:, [0]],
    "energy over 25 Hz": lambda rows: rows[:, [5]],
    "those two": lambda rows: rows[:, [0, 5]],
    "shape from 1.6 to 25 Hz": lambda rows: rows[:, 1:5] - rows[:, 1:5].mean(axis=1, keepdims=True),
}


def compare_features(folder: Path) -> None:
    paths = sorted(folder.glob("*.npz"))
    tables = [read_feature_table(path) for path in paths]
    rows, stages = (np.concatenate(column) for column in zip(*tables, strict=True))
    persons = np.repeat([path.stem[:5] for path in paths], [len(features) for features, _ in tables])
    is_patient = np.char.startswith(persons, "ST")
    subsets = {"all": stages != "?", **{stage: stages == stage for stage in ("W", "N2", "N3", "REM")}}
    click.echo(f"{'Balanced accuracy':<26}" + "".join(f"{name:>7}" for name in subsets))
    for name, view in VIEWS.items():
        scores = [separability(view(rows[kept]), is_patient[kept], persons[kept]) for kept in subsets.values()]
        click.echo(f"{name:<26}" + "".join(f"{score:>7.2f}" for score in scores))


def separability(rows: np.ndarray, is_patient: np.ndarray, persons: np.ndarray) -> float:
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=300))
    answers = cross_val_predict(model, rows, is_patient, groups=persons, cv=StratifiedGroupKFold(5))
    return float(balanced_accuracy_score(is_patient, answers))


def change_the_recorder(path: Path, model_folder: Path) -> None:
    recording, model = Recording(path), load_model(model_folder, device="cpu")
    channel, hypnogram = recording.channels[0], read_hypnogram(find_hypnogram(path) or path)
    eeg = recording.read(0, recording.duration_s)[0].samples[0].astype(float)
    drift = lfilter(*butter(2, 0.1, fs=channel.rate_hz), np.random.default_rng(0).normal(size=len(eeg)))
    drifting, low_pass = eeg + 30 * drift / drift.std(), butter(2, 25, fs=channel.rate_hz, output="sos")
    versions = {
        "as recorded": eeg,
        "high-pass at 0.5 Hz": sosfilt(butter(1, 0.5, "high", fs=channel.rate_hz, output="sos"), eeg),
        "30 µV of drift under 0.1 Hz": drifting,
        "low-pass at 25 Hz": sosfilt(low_pass, eeg),
        "that drift and that low-pass": sosfilt(low_pass, drifting),
    }
    click.echo(f"\n{path.name:<32}votes for patient")
    for name, samples in versions.items():
        engine = Engine([channel], models=[model], hypnogram=hypnogram)
        engine.process([Chunk(0, 0, np.asarray(samples, np.float32)[None])])
        click.echo(f"{name:<32}{engine.summary().verdicts[model.card.name].probabilities['patient']:.0%}")


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.argument("model", type=click.Path(exists=True, path_type=Path))
def main(data: Path, model: Path) -> None:
    compare_features(data / "sleep-edf")
    change_the_recorder(data / "nights" / "ucddb018.edf", model)


if __name__ == "__main__":
    main()
