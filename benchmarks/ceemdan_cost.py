"""What CEEMDAN costs, and what it changes, on one real recording.

python benchmarks/ceemdan_cost.py DATA/nights/ucddb018.edf
"""

import time
from pathlib import Path

import click
import numpy as np

from somnoscope import Recording
from somnoscope.models.papers.ftc2 import denoised
from somnoscope.processor.offline import windows_of
from somnoscope.training.papers.ftc2 import Ftc2Recipe


@click.command()
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@click.option("--epochs", default=12, show_default=True, help="Spread evenly over the night.")
@click.option("--trials", default=10, show_default=True)
def main(path: Path, epochs: int, trials: int) -> None:
    card = Ftc2Recipe(epochs=1, ceemdan_trials=trials, units=1).card([])
    night = [np.array(window.signals[0], float) for window in windows_of(Recording(path), card) if window.scorable]
    denoised(night[0][:100], trials=1)  # loads the library
    costs_s, removed = [], []
    for number in np.linspace(0, len(night) - 1, epochs).astype(int):
        started = time.process_time()
        result = denoised(night[number], trials=trials)
        costs_s.append(time.process_time() - started)
        removed.append((night[number] - result).var() / night[number].var())
    click.echo(f"{trials} trials: median {np.median(costs_s):.2f} s of CPU an epoch, at most {max(costs_s):.2f} s")
    changed = np.count_nonzero(np.array(removed) > 1e-9)
    click.echo(f"It changed {changed} of {epochs} epochs, removing at most {max(removed):.1%} of the variance")


if __name__ == "__main__":
    main()
