"""The nights that a stager is trained on: feature tables, or recordings through the engine's filters and windows."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.channels import Role
from ...core.errors import InputError
from ...core.stages import EPOCH_S, HUMAN_STAGES, RODENT_STAGES
from ...core.state import State
from ...formats.hypnograms.options import HypnogramOptions
from ...formats.recording import Recording
from ...models.card import Card
from ...models.stager.layout import groups_of
from ...models.stager.model import log_powers
from ...processor.offline import windows_of
from ...processor.setup import Setup
from ...processor.signal.leads import choose_leads
from ..labels import labels_of, stage_set_of
from ..progress import with_progress
from ..recordings import find_scored_recordings
from ..run import Run, file_identity
from ..table_files import find_tables
from .design import CLASSIC_BANDS_HZ, SPECTRUM_BANDS_HZ, USUAL_ROLES, new_card
from .night import Night
from .tables import read_tables, table_roles

_SHORTEST_EPOCH_S = 2


@dataclass(frozen=True)
class Reading:
    """What the stager is to read and answer. None: as the data has it."""

    setup: Setup = field(default_factory=Setup)
    hypnograms: HypnogramOptions = field(default_factory=HypnogramOptions)
    n_stages: int | None = None
    epoch_s: float | None = None
    spectrum: bool = False
    emg: bool = False

    def classes(self, usual: tuple[str, ...]) -> tuple[str, ...]:
        return {None: usual, 3: RODENT_STAGES, 5: HUMAN_STAGES}[self.n_stages]


class Tables:
    simulated = False

    def __init__(self, paths: list[Path], folder: Path, reading: Reading) -> None:
        if reading.spectrum or reading.emg or reading.epoch_s not in (None, EPOCH_S):
            raise InputError(
                "feature tables hold five bands of 30 s epochs; --spectrum, --emg and --epoch need recordings"
            )
        if reading.hypnograms.has_lights:
            raise InputError("feature tables have no clock; leave out --lights-off and --lights-on")
        self._paths = paths
        self._folder = folder
        self._reading = reading

    def identity(self) -> Any:
        return [file_identity(path) for path in self._paths]

    def new_card(self) -> Card:
        roles = _shared(USUAL_ROLES, Counter(table_roles(self._reading.setup.montage)))
        return new_card(classes=self._reading.classes(HUMAN_STAGES), epoch_s=EPOCH_S, roles=roles)

    def nights(self, card: Card, _run: Run) -> list[Night]:
        return read_tables(self._paths, self._folder, card, self._reading.setup.montage)


class Recordings:
    def __init__(self, folder: Path, reading: Reading) -> None:
        self._scored = find_scored_recordings(folder)
        self._reading = reading
        self._lead_counts: Counter[Role] = Counter()
        self.simulated = False
        for scored in self._scored:
            recording = Recording(scored.path)
            try:
                channels, _ = reading.setup.arrange(recording.channels)
            except InputError as error:
                raise InputError(f"{scored.path}: {error}") from None
            counts = Counter(lead.role for lead in choose_leads(channels))
            if not counts[Role.EEG]:
                raise InputError(f"{scored.path} has no EEG channel; name one with --eeg, or remove the recording")
            self._lead_counts |= counts
            self.simulated |= recording.simulated

    def identity(self) -> Any:
        return [(each.person, file_identity(each.path), file_identity(each.hypnogram_path)) for each in self._scored]

    def new_card(self) -> Card:
        reading = self._reading
        if reading.emg and not self._lead_counts[Role.CHIN]:
            raise InputError("--emg needs a chin or neck EMG, and no recording has one; name it with --chin")
        options = replace(reading.hypnograms, epoch_s=reading.hypnograms.epoch_s or reading.epoch_s)
        hypnograms = [scored.hypnogram(options) for scored in self._scored]
        return new_card(
            classes=reading.classes(stage_set_of(hypnogram.stages for hypnogram in hypnograms)),
            epoch_s=hypnograms[0].epoch_s if hypnograms[0].epoch_s >= _SHORTEST_EPOCH_S else EPOCH_S,
            roles=_shared((*USUAL_ROLES, Role.CHIN) if reading.emg else USUAL_ROLES, self._lead_counts),
            bands_hz=SPECTRUM_BANDS_HZ if reading.spectrum else CLASSIC_BANDS_HZ,
        )

    def nights(self, card: Card, run: Run) -> list[Night]:
        nights = []
        for scored in with_progress(self._scored, "Reading recordings"):
            hypnogram = scored.hypnogram(self._reading.hypnograms, epoch_s=card.window_s)
            log_power = run.once(scored.name, partial(self._measure, scored.path, card))["log_power"]
            stages = (hypnogram.stage_at((epoch + 0.5) * card.window_s) for epoch in range(len(log_power[0])))
            nights.append(Night(scored.name, scored.person, tuple(log_power), labels_of(stages, card.classes)))
        return nights

    def _measure(self, path: Path, card: Card) -> State:
        groups = groups_of(card)
        windows = (window for window in windows_of(Recording(path), card, self._reading.setup) if window.lane == 0)
        epochs = [log_powers(groups, [window.signals]) for window in windows]
        if not epochs:
            raise InputError(f"{path} is shorter than one epoch; remove it from the folder")
        return {"log_power": [np.concatenate(group) for group in zip(*epochs, strict=True)]}


def open_source(folder: Path, reading: Reading) -> Tables | Recordings:
    paths = find_tables(folder)
    return Tables(paths, folder, reading) if paths else Recordings(folder, reading)


def _shared(wanted: tuple[Role, ...], counts: Counter[Role]) -> list[Role]:
    """An input that the data never fills would be untrained, and do harm on a bed that has it."""
    if not counts[Role.EEG]:
        raise InputError("a stager needs an EEG; name one with --eeg")
    return list((Counter(wanted) & counts).elements())
