"""Feature tables as the stager reads them: the band powers of two EEG leads and an EOG."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.channels import Channel, Role
from ...core.errors import InputError
from ...core.limits import MAX_DURATION_S
from ...core.montage import Montage
from ...core.stages import EPOCH_S, HUMAN_STAGES, UNSCORED
from ...models.card import Card
from ...models.stager.layout import ARCHITECTURE, groups_of
from ..labels import labels_of
from ..metrics import NO_LABEL
from ..persons import name_in
from ..progress import say
from ..table_files import load_table
from .design import CLASSIC_BANDS_HZ
from .night import Night

_CHANNELS = [
    Channel("Fpz-Cz", 100, role=Role.EEG),
    Channel("Pz-Oz", 100, role=Role.EEG),
    Channel("EOG", 100, role=Role.EOG),
]
_KEYS = ("subject", "epoch", "stage", "band_log_power")


def read_tables(paths: Sequence[Path], folder: Path, card: Card, montage: Montage) -> list[Night]:
    columns = _columns(card, montage)
    tables = {name_in(folder, path): load_table(path, _KEYS) for path in paths}
    nights = [_night(name, table, card, columns) for name, table in tables.items() if len(table) == len(_KEYS)]
    if not nights:
        raise InputError(f"no .npz file in {folder} is a feature table; each needs {', '.join(_KEYS)}")
    if len(nights) < len(tables):
        say(f"Left out {len(tables) - len(nights)} of {len(tables)} tables: each needs {', '.join(_KEYS)}")
    return nights


def table_roles(montage: Montage) -> list[Role]:
    return [channel.role for channel in montage.apply(_CHANNELS)]


def _columns(card: Card, montage: Montage) -> list[tuple[int, int, list[int]]]:
    """For each group: its numbers of leads and of bands, and the table's channels that fill its first leads."""
    groups = groups_of(card) if card.architecture == ARCHITECTURE and card.window_s == EPOCH_S else []
    if not groups or any(group.bands_hz != CLASSIC_BANDS_HZ[: len(group.bands_hz)] for group in groups):
        raise InputError(f"the model {card.name} reads more than feature tables hold; give a folder of recordings")
    labels, columns = [channel.label for channel in _CHANNELS], []
    for group in groups:
        usual = [channel.label for channel in montage.apply(_CHANNELS) if channel.role is group.role]
        chosen = (montage.chosen(group.role, _CHANNELS) or usual)[: len(group.inputs)]
        columns.append((len(group.inputs), len(group.bands_hz), [labels.index(label) for label in chosen]))
    if not columns[0][2]:
        raise InputError("a stager needs an EEG; give --eeg Fpz-Cz or --eeg Pz-Oz")
    return columns


def _night(name: str, table: dict[str, np.ndarray], card: Card, columns: list[tuple[int, int, list[int]]]) -> Night:
    epochs, stages, power = table["epoch"], table["stage"], table["band_log_power"]
    if not _is_sound(epochs, stages, power):
        raise InputError(
            f"the table {name} is malformed; it needs n rising whole numbers in epoch, n codes from -1 to 4 in stage, "
            "and band_log_power of shape (n, 3, 5)"
        )
    rows = epochs - epochs[0]
    n_epochs = int(rows[-1]) + 1
    power = np.where(np.isfinite(power).all(axis=2, keepdims=True), power, np.nan)
    log_power = []
    for n_leads, n_bands, channels in columns:
        log_power.append(np.full((n_epochs, n_leads, n_bands), np.nan))
        log_power[-1][rows, : len(channels)] = power[:, channels, :n_bands]
    labels = np.full(n_epochs, NO_LABEL)
    labels[rows] = labels_of([*HUMAN_STAGES, UNSCORED], card.classes)[stages]
    return Night(name, str(table["subject"]), tuple(log_power), labels)


def _is_sound(epochs: np.ndarray, stages: np.ndarray, power: np.ndarray) -> bool:
    return bool(
        epochs.dtype.kind in "iu"
        and stages.dtype.kind in "iu"
        and power.dtype.kind == "f"
        and epochs.size > 0
        and epochs.shape == stages.shape == (epochs.size,)
        and power.shape == (epochs.size, len(_CHANNELS), len(CLASSIC_BANDS_HZ))
        and (epochs[1:] > epochs[:-1]).all()
        and (int(epochs[-1]) - int(epochs[0])) * EPOCH_S < MAX_DURATION_S
        and np.isin(stages, range(-1, len(HUMAN_STAGES))).all()
    )
