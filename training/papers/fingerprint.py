"""The pharmaco-EEG fingerprint of Alsolai et al.: band power as per cent of a baseline, for each half hour after it.

The spectra are the paper's: Hann windows of 1,024 samples at 400 Hz that overlap by half. The bands' edges are ours.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.signal import welch

from ...core.channels import Role
from ...core.errors import InputError
from ...formats.night.tables import csv_text
from ...formats.recording import Recording
from ...models.card import Card, Input
from ...processor.offline import windows_of
from ...processor.setup import Setup

BANDS_HZ = {
    "delta": (0.78, 4),
    "theta": (4, 8),
    "alpha1": (8, 10),
    "alpha2": (10, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}
INTERVAL_MIN = 30
_RATE_HZ = 400
_SWEEP_SAMPLES = 1024
_WINDOW_S = 10
_CARD = Card(
    name="fingerprint",
    version="",
    task="window",
    architecture="",
    classes=list(BANDS_HZ),
    inputs=[Input(role=Role.EEG, index=index, rate_hz=_RATE_HZ, band_hz=(0.3, 100)) for index in range(2)],
    window_s=_WINDOW_S,
    hop_s=_WINDOW_S,
)


@dataclass(frozen=True)
class Fingerprint:
    """By lead, (intervals, bands); NaN where the lead had no good window. The first interval follows the baseline."""

    percent: dict[str, NDArray[np.float64]]
    simulated: bool


def fingerprint(recording: Recording, *, baseline_min: float, setup: Setup) -> Fingerprint:
    """The baseline is the recording's start. Windows of poor quality are left out."""
    n_intervals = math.ceil((recording.duration_s / 60 - baseline_min) / INTERVAL_MIN)
    if n_intervals < 1:
        raise InputError(f"{recording.path} ends within the baseline of {baseline_min:g} min; shorten --baseline")
    sums = defaultdict(lambda: np.zeros((1 + n_intervals, len(BANDS_HZ))))
    counts = defaultdict(lambda: np.zeros((1 + n_intervals, 1)))
    # The check of people's leads would take a rodent's EEG, or a drug's effect, for a bad contact.
    for window in windows_of(recording, _CARD, setup, is_human=False):
        row = max(0, 1 + math.floor((window.onset_s / 60 - baseline_min) / INTERVAL_MIN))
        signals = (signal for signal in window.signals if signal is not None)
        for lead, signal in zip(window.leads, signals, strict=True):
            frequencies_hz, density = welch(signal, _RATE_HZ, nperseg=_SWEEP_SAMPLES)
            bands = ((low <= frequencies_hz) & (frequencies_hz < high) for low, high in BANDS_HZ.values())
            sums[lead][row] += [density[band].mean() for band in bands]
            counts[lead][row] += 1
    means = {lead: sums[lead] / np.where(count, count, np.nan) for lead, count in counts.items() if count[0]}
    if not means:
        raise InputError(f"{recording.path} has no good EEG in its baseline; check --eeg, or lengthen --baseline")
    return Fingerprint({lead: 100 * mean[1:] / mean[0] for lead, mean in means.items()}, recording.simulated)


def write_table(result: Fingerprint, path: Path) -> None:
    rows = [
        [lead, INTERVAL_MIN * number, *("" if np.isnan(value) else round(value, 1) for value in values)]
        for lead, percent in result.percent.items()
        for number, values in enumerate(percent.tolist())
    ]
    path.write_text(csv_text([["lead", "minutes_after_baseline", *BANDS_HZ], *rows]), encoding="utf-8")


def draw_heat_map(result: Fingerprint, path: Path) -> None:
    n_intervals = len(next(iter(result.percent.values())))
    figure = Figure(figsize=(min(3 + 0.6 * n_intervals, 30), 0.6 + 2.6 * len(result.percent)), layout="constrained")
    colours = {"cmap": "RdBu_r", "norm": LogNorm(25, 400)}
    panels = figure.subplots(len(result.percent), squeeze=False, sharex=True)[:, 0]
    edges_min = INTERVAL_MIN * np.arange(n_intervals + 1)
    images = []
    for axes, (lead, percent) in zip(panels, result.percent.items(), strict=True):
        images.append(axes.pcolormesh(edges_min, np.arange(len(BANDS_HZ) + 1), percent.T, **colours))
        axes.set_facecolor("0.6")  # where there is no value, which must not pass for no change
        axes.set_yticks(np.arange(len(BANDS_HZ)) + 0.5, list(BANDS_HZ))
        axes.set_title(lead + (" (simulated)" if result.simulated else ""), parse_math=False, loc="left")
    panels[-1].set_xticks(edges_min[:: 1 + n_intervals // 24])
    panels[-1].set_xlabel("Minutes after the baseline")
    bar = figure.colorbar(images[0], ax=list(panels), label="Power, % of baseline", extend="both")
    bar.set_ticks([25, 50, 100, 200, 400], labels=["25", "50", "100", "200", "400"])
    bar.minorticks_off()
    figure.savefig(path, dpi=120)
