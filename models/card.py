"""A model's card: what it needs from the processor, what it answers, and what is known about it."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field, ValidationError

from ..core.channels import Role
from ..core.errors import InputError
from ..core.records import Frozen, ModelUsed

MODEL_FORMAT_VERSION = 1
ONE_LEAD_MONTAGES = ("first_eeg", "second_eeg")  # keys of a stager's `metrics`

_NOT_FROM_STAGING = ("recording_min", "unscored_min")


class Input(Frozen):
    """One input of a model: the `index`-th lead of a role, notched, band-passed to `band_hz`, resampled, in µV.

    EEG leads are in order of preference: central first, then frontal, then the rest.
    """

    role: Role
    index: int = Field(0, ge=0)
    rate_hz: float = Field(gt=0)
    band_hz: tuple[float, float]
    required: bool = False  # a window without it is not given to the model


class Card(Frozen):
    """The model is asked every `hop_s` about the last `window_s`, which is a whole number of hops.

    A `staging` model's window is its epoch. `night` models have a running verdict for the whole night; `window`
    models only class each window. A `hypnogram` model reads stages, not signals, and has no inputs.
    """

    format_version: int = MODEL_FORMAT_VERSION
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")
    version: str
    task: Literal["staging", "night", "window", "hypnogram"]
    architecture: str
    classes: list[str] = Field(min_length=2)
    inputs: list[Input]
    window_s: float = Field(gt=0)
    hop_s: float = Field(gt=0)
    only_in_stages: list[str] = []  # empty: in every stage
    features: dict[str, Any] = {}
    network: dict[str, Any] = {}
    training: dict[str, Any] = {}  # data, credit, split, command, and whether the data was simulated
    metrics: dict[str, Any] = {}
    weaknesses: list[str] = []

    @property
    def needs_eeg(self) -> bool:
        """The first input's role is the one that a model cannot do without."""
        return bool(self.inputs) and self.inputs[0].role is Role.EEG

    def used(self) -> ModelUsed:
        return ModelUsed(
            name=self.name,
            version=self.version,
            task=self.task,
            classes=self.classes,
            window_s=self.window_s,
            typical_errors=self._typical_errors(),
        )

    def _typical_errors(self) -> dict[str, float]:
        """The larger of the single leads' errors. Those on simulated nights say nothing about people."""
        if self.task != "staging" or self.training.get("simulated"):
            return {}
        largest: dict[str, float] = {}
        for montage in ONE_LEAD_MONTAGES:
            figures = self.metrics.get(montage)
            sleep_errors = figures.get("sleep_errors", {}) if isinstance(figures, dict) else {}
            for key, errors in sleep_errors.items():
                if key not in _NOT_FROM_STAGING and errors["typical_error"] is not None:
                    largest[key] = max(errors["typical_error"], largest.get(key, 0.0))
        return largest


def parse_card(fields: Any, *, source: str) -> Card:
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > MODEL_FORMAT_VERSION:
        raise InputError(f"{source} has format version {version}, which is newer than this program; update Somnoscope")
    try:
        return Card.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the card"
        raise InputError(f"{source} is not a model card ({place}: {first['msg']}); mend it or train again") from error


def stager_needs_eeg(cards: Sequence[Card]) -> bool:
    """Of the first stager among these cards, or of the shipped one if there is none."""
    return next((card.needs_eeg for card in cards if card.task == "staging"), True)
