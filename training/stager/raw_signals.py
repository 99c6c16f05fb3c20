"""Real signal that holds no whole scored night: the noise of poor electrodes, and other laboratories' loose epochs.

It bypasses the engine's quality checks, which would throw out the very leads that are wanted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.channels import Role
from ...core.chunks import sample_at
from ...core.errors import InputError
from ...core.stages import EPOCH_S, HUMAN_STAGES, UNSCORED
from ...formats.recording import Recording
from ...models.card import Card
from ...models.stager.baseline import Floats
from ...models.stager.layout import groups_of
from ...processor.signal.filters import SectionFilter, band_pass_sections
from ...processor.signal.lead_choice import is_forehead_pair
from ...processor.signal.leads import MIN_ELECTRICAL_RATE_HZ, choose_leads
from ...processor.signal.resampling import Resampler
from ..csv_columns import read_columns
from ..labels import labels_of
from ..persons import name_in, persons_of
from ..recordings import find_files, find_recordings
from ..table_files import load_table
from .night import Night

_INDEX_FILE = "index.csv"
_LONGEST_NOISE_S = 600.0  # of each recording
_MAX_FLAT_SHARE = 0.5  # of a window's samples


@dataclass(frozen=True)
class NoisyLead:
    name: str  # of its recording
    person: str
    log_power: Floats  # (windows, bands)


def read_noise(folder: Path, card: Card) -> list[NoisyLead]:
    """The leads that hold little EEG: pairs on the forehead, and those marked bad in the folder's `index.csv`."""
    index = folder / _INDEX_FILE
    marked = dict(read_columns(index, "file", "bad_leads")) if index.is_file() else {}
    paths = find_recordings(folder)
    found = []
    for path, person in zip(paths, persons_of(paths, folder), strict=True):
        name = name_in(folder, path)
        bad_labels = [label.strip() for label in marked.get(name, "").split(";")]
        for samples, rate_hz in _noisy_signals(Recording(path), bad_labels):
            log_power = _band_powers(samples, rate_hz, card, hop_s=card.hop_s)
            if len(known := log_power[np.isfinite(log_power[:, 0])]):
                found.append(NoisyLead(name, person, known))
    if not found:
        raise InputError(
            f"{folder} holds no noisy EEG lead of {card.window_s:g} s; it needs recordings with a forehead pair, "
            f"such as Fp1-F7, or an {_INDEX_FILE} with the columns file and bad_leads"
        )
    return found


def _noisy_signals(recording: Recording, bad_labels: list[str]) -> Iterator[tuple[Floats, float]]:
    channels = recording.channels
    chunks = recording.read(0, _LONGEST_NOISE_S)
    for lead in choose_leads(channels, counts={Role.EEG: len(channels)}):
        if lead.role is Role.EEG and lead.reference is None and (lead.label in bad_labels or is_forehead_pair(lead)):
            stream = channels[lead.channel].stream
            row = sum(channel.stream == stream for channel in channels[: lead.channel])
            yield chunks[stream].samples[row], lead.rate_hz


def read_fragments(folder: Path, card: Card) -> list[Night]:
    """One `.npz` file a person, with `eeg` (epochs, samples) and `stage`. The epochs need not follow each other."""
    if card.window_s != EPOCH_S:
        raise InputError(f"fragments hold epochs of {EPOCH_S:g} s; leave out --fragments, or train with such epochs")
    paths = find_files(folder, [".npz"])
    if not paths:
        raise InputError(f"{folder} holds no .npz file; give --fragments a folder with one for each person")
    fragments = []
    for path, person in zip(paths, persons_of(paths, folder), strict=True):
        eeg, stages = _load_fragment(path)
        log_power = [np.full((len(eeg), len(group.inputs), len(group.bands_hz)), np.nan) for group in groups_of(card)]
        log_power[0][:, 0] = _band_powers(eeg.ravel(), eeg.shape[1] / EPOCH_S, card, hop_s=EPOCH_S)
        labels = labels_of([*HUMAN_STAGES, UNSCORED], card.classes)[stages]
        fragment = Night(name_in(folder, path), person, tuple(log_power), labels)
        fragments.append(fragment.epochs(fragment.has_eeg))
    return [fragment for fragment in fragments if len(fragment)]


def _load_fragment(path: Path) -> tuple[np.ndarray, np.ndarray]:
    table = load_table(path, ("eeg", "stage"))
    eeg = table.get("eeg", np.zeros(0))
    stages = table.get("stage", np.zeros(0))
    has_eeg = eeg.dtype.kind in "iuf" and eeg.ndim == 2 and eeg.shape[1] >= MIN_ELECTRICAL_RATE_HZ * EPOCH_S
    has_stages = stages.dtype.kind in "iu" and stages.size and np.isin(stages, range(-1, len(HUMAN_STAGES))).all()
    if not (has_eeg and has_stages and stages.shape == eeg.shape[:1]):
        raise InputError(
            f"{path} is no fragment; it needs n codes from -1 to 4 in stage, and n epochs of {EPOCH_S:g} s "
            f"at {MIN_ELECTRICAL_RATE_HZ:g} Hz or more in eeg"
        )
    return eeg, stages


def _band_powers(samples: Floats, rate_hz: float, card: Card, *, hop_s: float) -> Floats:
    """(windows, bands) of one lead, filtered as the card asks. NaN for a window that is flat or has a gap."""
    wanted = card.inputs[0]
    group = groups_of(card)[0]
    duration_s = len(samples) / rate_hz
    if duration_s < card.window_s - 1e-6:
        return np.zeros((0, len(group.bands_hz)))
    band_pass = SectionFilter(band_pass_sections(wanted.band_hz, rate_hz), 1)
    filtered = band_pass.process(np.where(np.isfinite(samples), samples, 0)[None].astype(np.float64))
    edges_s = np.arange(0, duration_s + 1e-6, hop_s).tolist()
    whole = filtered[:, : sample_at(edges_s[-1], rate_hz)]
    resampled = Resampler(rate_hz, wanted.rate_hz, 1).process(whole, edges_s)[0]
    windows = sliding_window_view(resampled, round(card.window_s * wanted.rate_hz))[:: round(hop_s * wanted.rate_hz)]
    log_power = group.band_powers(windows)
    for at, onset_s in enumerate(edges_s[: len(windows)]):
        sent = samples[sample_at(onset_s, rate_hz) : sample_at(onset_s + card.window_s, rate_hz)]
        if not np.isfinite(sent).all() or np.mean(sent[1:] == sent[:-1]) > _MAX_FLAT_SHARE:
            log_power[at] = np.nan
    return log_power
