"""What a paper's recipe says: its data, its card, its labels and how it is fitted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...core.errors import InputError
from ...core.stages import SLEEP_STAGES
from ...formats.hypnograms.options import HypnogramOptions
from ...formats.recording import Recording
from ...models.architectures import Weights
from ...models.card import Card, Input
from ...models.papers.model import Floats, PaperModel
from ...processor.front_end import FrontEnd
from ...processor.offline import windows_of
from ...processor.setup import Setup
from ..labels import labels_of
from ..metrics import NO_LABEL, Labels
from ..progress import say
from .examples import Example, Examples
from .nights import Night
from .trainer import Trainer

# What a figure is about: the truth, the probabilities and the classes.
Judged = tuple[Labels, Floats, Sequence[str]]
Times = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC):
    """`max_windows` is for each night."""

    name: ClassVar[str]
    paper: ClassVar[str]
    model: ClassVar[type[PaperModel]]
    test_share: ClassVar[float]
    batch_size: ClassVar[int]

    epochs: float
    max_windows: int | None = None
    seed: int = 0
    setup: Setup = field(default_factory=Setup)
    hypnograms: HypnogramOptions = field(default_factory=HypnogramOptions)

    @abstractmethod
    def nights(self, folder: Path) -> list[Night]: ...

    @abstractmethod
    def card(self, nights: Sequence[Night]) -> Card:
        """That of the untrained model."""

    @abstractmethod
    def fit(self, card: Card, examples: Examples, trainer: Trainer) -> Weights: ...

    def label(self, night: Night, card: Card, stages: NDArray[np.str_], middles_s: Times) -> tuple[Labels, Labels]:
        """Each window's class, or NO_LABEL to leave it out; and its CAP phase."""
        if night.diagnosis:
            labels = np.where(np.isin(stages, card.only_in_stages), card.classes.index(night.diagnosis), NO_LABEL)
        else:
            labels = labels_of(stages, card.classes)
        return labels, np.zeros_like(labels)

    def further_figures(self, card: Card, weights: Weights, test: Examples, answers: Floats) -> dict[str, Judged]:
        """Those that the paper gives beside its main one."""
        return {}

    def companion(self, examples: Examples) -> "tuple[Recipe, Examples] | None":
        """A second model that learns from the same windows."""
        return None

    def examples(self, night: Night, card: Card) -> Iterator[Example]:
        """From exactly the windows that the model will get live."""
        recording = Recording(night.path)
        hypnogram = night.hypnogram(self.setup, self.hypnograms)
        middles_s = (np.arange(recording.duration_s // card.window_s) + 0.5) * card.window_s
        stages = np.array([hypnogram.stage_at(time_s) for time_s in middles_s], np.str_)
        labels, phases = self.label(night, card, stages, middles_s)
        labels = self.thinned(labels)
        reader = self.model.reader(card)
        for window, label, phase in zip(windows_of(recording, card, self.setup), labels, phases, strict=False):
            if window.scorable and (label != NO_LABEL or reader.state_fields):
                inputs = reader.process(window.signals)
                if label != NO_LABEL:
                    yield Example(inputs, label, phase)

    def thinned(self, labels: Labels) -> Labels:
        shuffled = np.random.default_rng(self.seed).permutation(np.flatnonzero(labels != NO_LABEL))
        return np.where(np.isin(np.arange(len(labels)), shuffled[: self.max_windows]), labels, NO_LABEL)

    def with_leads(self, nights: Sequence[Night], inputs: Sequence[Input]) -> list[Night]:
        """The nights that have the leads which the model reads."""
        card = self.blank_card(task="window", classes=["", ""], inputs=inputs, window_s=1)
        kept = []
        reasons = {}
        for night in nights:
            try:
                channels, settings = self.setup.arrange(Recording(night.path).channels)
                FrontEnd(channels, [card], settings, 0.0)
                kept.append(night)
            except InputError as error:
                reasons[night.name] = str(error)
        if reasons and not kept:
            raise InputError(f"no night can be used: {next(iter(reasons.values()))}")
        for name, reason in reasons.items():
            say(f"Left out {name}: {reason}")
        return kept

    def blank_card(self, *, window_s: float, **fields: object) -> Card:
        named = {"name": self.name, "version": "", "architecture": self.name, "window_s": window_s, "hop_s": window_s}
        return Card.model_validate(named | fields)


def leads(*roles: Role, rate_hz: float, band_hz: tuple[float, float]) -> list[Input]:
    return [
        Input(role=role, index=roles[:at].count(role), rate_hz=rate_hz, band_hz=band_hz, required=True)
        for at, role in enumerate(roles)
    ]


def in_sleep_period(stages: NDArray[np.str_], *, margin: int = 0) -> NDArray[np.bool_]:
    """From the first sleep to the last, with `margin` windows more at each end."""
    asleep = np.flatnonzero(np.isin(stages, list(SLEEP_STAGES)))
    numbers = np.arange(len(stages))
    return (asleep[0] - margin <= numbers) & (numbers <= asleep[-1] + margin) if len(asleep) else numbers < 0
