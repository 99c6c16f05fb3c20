"""Fits the slow-wave predictor of processor/cueing to the N3 epochs of DATA/fragments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from ..core.errors import InputError
from ..processor.cueing.protocol import protocol_of
from ..processor.cueing.slow_wave import (
    FORMAT_VERSION,
    N_TAPS,
    SHIPPED_PATH,
    Coefficients,
    Complexes,
    PhasePredictor,
    RecentSignal,
    measured_wave,
)
from ..processor.cueing.ticks import TICK_HZ, Floats
from .coefficient_files import write_coefficients

CREDIT = "Fitted to the N3 epochs of 11 people of the St Vincent's / UCD Sleep Apnea Database (PhysioNet, ODC-By 1.0)."
RATE_HZ = 128
N3 = 3
_MICROVOLTS_PER_COUNT = 0.19536
_HORIZONS_S = np.linspace(0.05, 0.55, 11, dtype=np.float64)
_EDGE_S = 6  # of a run, where the filters have not settled
_RIDGE = 1e-3  # of the input's power; without it the taps lean on detail that other amplifiers do not share


@dataclass(frozen=True)
class Moments:
    """One person's part of the least-squares problem, scaled so that each person counts the same."""

    inputs: Floats  # (taps, taps)
    targets: Complexes  # (taps, horizons)
    wave_power: float


def read_runs(path: Path, stage: int = N3) -> list[Floats]:
    """A person's unbroken runs of one stage, in µV."""
    with np.load(path) as stored:
        is_wanted = stored["stage"] == stage
        epochs = stored["eeg"][is_wanted] * _MICROVOLTS_PER_COUNT
        breaks = np.flatnonzero(np.diff(stored["epoch"][is_wanted]) != 1) + 1
    return [run.ravel() for run in np.split(epochs, breaks)]


def _moments_of(runs: Iterable[Floats]) -> Moments:
    inputs = np.zeros((N_TAPS, N_TAPS))
    targets = np.zeros((N_TAPS, len(_HORIZONS_S)), complex)
    wave_power = 0.0
    for run in runs:
        recent = RecentSignal(RATE_HZ).process(0, run)
        ticks = np.arange(_EDGE_S * TICK_HZ, len(recent) - _EDGE_S * TICK_HZ)
        times_s = ticks[:, None] / TICK_HZ + _HORIZONS_S
        waves = np.interp(times_s, np.arange(len(run)) / RATE_HZ, measured_wave(run, RATE_HZ))
        inputs += recent[ticks].T @ recent[ticks]
        targets += recent[ticks].T @ waves
        wave_power += np.sum(np.abs(waves[:, 0]) ** 2)
    return Moments(inputs / inputs[0, 0], targets / inputs[0, 0], wave_power / inputs[0, 0])


def fit(people: Sequence[Sequence[Floats]]) -> Coefficients:
    """From each person's runs. The waves that are large enough for a cue run ahead of the fit, so it is turned."""
    moments = [_moments_of(runs) for runs in people]
    inputs = np.mean([person.inputs for person in moments], axis=0) + _RIDGE * np.eye(N_TAPS)
    targets = np.mean([person.targets for person in moments], axis=0)
    taps = np.linalg.solve(inputs, targets).T.astype(complex)
    # Least squares shrinks a prediction, and more so further ahead. Undone, amplitudes mean the same at any horizon.
    powers = ((taps @ inputs) * taps.conj()).sum(axis=1).real
    taps *= np.sqrt(np.mean([person.wave_power for person in moments]) / powers)[:, None]
    reached = [
        wave for runs in people for run in runs for wave in _waves_at_peaks(run, Coefficients(_HORIZONS_S, taps))
    ]
    return Coefficients(_HORIZONS_S, taps * np.exp(1j * np.angle(np.sign(reached).sum())))


def _waves_at_peaks(run: Floats, coefficients: Coefficients) -> Complexes:
    protocol = protocol_of("slow-wave")
    predictor = PhasePredictor(RATE_HZ, phase_deg=0, horizon_s=protocol.horizon_s, coefficients=coefficients)
    passings = predictor.process(0, run).items()
    times_s = np.array(
        [at / TICK_HZ + ahead_s for at, (ahead_s, size) in passings if size >= protocol.least_amplitude_uv]
    )
    times_s = times_s[(times_s > _EDGE_S) & (times_s < len(run) / RATE_HZ - _EDGE_S)]
    return measured_wave(run, RATE_HZ)[(times_s * RATE_HZ).round().astype(int)]


def people_in(data: Path) -> list[Path]:
    if not (paths := sorted((data / "fragments").glob("*.npz"))):
        raise InputError(f"{data} has no fragments/*.npz; give the folder of real data")
    return paths


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), default=SHIPPED_PATH, help="Where to write.")
def main(data: Path, out: Path) -> None:
    try:
        coefficients = fit([read_runs(path) for path in people_in(data)])
    except InputError as error:
        raise click.ClickException(str(error)) from None
    stored = {
        "format_version": FORMAT_VERSION,
        "credit": CREDIT,
        "horizons_s": coefficients.horizons_s.round(3).tolist(),
        "real": coefficients.taps.real.round(5).tolist(),
        "imaginary": coefficients.taps.imag.round(5).tolist(),
    }
    write_coefficients(out, stored)
    click.echo(f"Wrote {out}")


if __name__ == "__main__":
    main()
