"""Options that several commands share. Each group reaches its command as one object."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core.channels import Role
from ..core.errors import InputError
from ..core.limits import MAX_AGE_YEARS
from ..core.montage import Montage
from ..models.device import DEVICES

if TYPE_CHECKING:
    from ..processor.setup import Setup

Command = Callable[..., Any]
_ROLES = [role for role in Role if role not in (Role.REFERENCE, Role.OTHER)]

PATH = click.Path(path_type=Path)
out_option = click.option("--out", type=PATH, default="nights", show_default=True, help="The folder of nights.")
device_option = click.option(
    "--device", type=click.Choice(DEVICES), default="auto", show_default=True, help="Where the networks run."
)
analysis_option = click.option(
    "--analysis", "analyses", multiple=True, metavar="FILE.py", help="An analysis of your own; repeat for more."
)
age_option = click.option(
    "--age", "ages", type=float, multiple=True, metavar="YEARS", help="The sleeper's age; one for each night, in order."
)


def checked_ages(ages: Sequence[float], n_nights: int) -> list[float | None]:
    if ages and len(ages) != n_nights:
        raise InputError(f"--age is given {len(ages)} times for {n_nights} sleepers; give one for each, or none")
    for age in ages:
        if not 0 <= age <= MAX_AGE_YEARS:
            raise InputError(f"--age {age:g} is out of range; give 0 to {MAX_AGE_YEARS} years")
    return [*ages] or [None] * n_nights


def with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def montage_options(command: Command) -> Command:
    """Gives the command `montage`."""

    @functools.wraps(command)
    def with_montage(*, unit: str | None, **options: Any) -> Any:
        labels = {role: names for role in _ROLES if (names := options.pop(role.value))}
        return command(montage=Montage(labels, unit), **options)

    roles = (
        click.option(
            f"--{role}", multiple=True, metavar="LABEL", help=f"The {role} channel; repeat for more, or `none`."
        )
        for role in _ROLES
    )
    unit = click.option("--unit", help="The true unit of the EEG, EOG and EMG channels: V, mV, uV or nV.")
    return with_options(with_montage, *roles, unit)


@dataclass(frozen=True)
class EngineChoices:
    montage: Montage
    models: tuple[str, ...] = ()
    device: str = "auto"
    mains: str = "auto"
    config: Path | None = None
    analyses: tuple[str, ...] = ()
    hypopnea_rule: str | None = None
    cue: str | None = None

    def setup(self) -> "Setup":
        """Loads the models: those named, and the shipped stager unless one of them stages."""
        from ..models.disorder_model import load_disorder_model
        from ..models.folder import load_model, read_card
        from ..processor.analyses.catalogue import load_analyses
        from ..processor.cueing.protocol import protocol_of
        from ..processor.settings import Config, Settings, read_config
        from ..processor.setup import Setup

        analyses = load_analyses(self.analyses)
        config = read_config(self.config, analyses) if self.config else Config()
        if self.hypopnea_rule:
            config = config.with_values("breathing", hypopnea_rule=f"{self.hypopnea_rule}%")
        cue = protocol_of(self.cue, config.tables.get("cue")) if self.cue else None
        of_disorders = [name for name in self.models if read_card(name).task == "hypnogram"]
        if len(of_disorders) > 1:
            raise InputError(f"{' and '.join(of_disorders)} are models of disorders; give only one of them")
        disorder_model = load_disorder_model(of_disorders[0]) if of_disorders else None
        models = [load_model(name, device=self.device) for name in self.models if name not in of_disorders]
        if not any(model.card.task == "staging" for model in models):
            models.insert(0, load_model("stager", device=self.device))
        if len({model.card.name for model in models}) < len(models):
            raise InputError("two models have the same name; change `name` in the card.json of one")
        settings = Settings(None if self.mains == "auto" else float(self.mains), config=config)
        return Setup(models, self.montage, settings, disorder_model=disorder_model, analyses=analyses, cue=cue)

    def flags(self) -> list[str]:
        """The same choices, for a child process."""
        flags = [f"--{role}={label}" for role, labels in self.montage.labels.items() for label in labels]
        flags += [f"--model={name}" for name in self.models]
        flags += [f"--analysis={name}" for name in self.analyses]
        values = {"unit": self.montage.unit, "device": self.device, "mains": self.mains, "config": self.config}
        values["hypopnea-rule"] = self.hypopnea_rule
        values["cue"] = self.cue
        return flags + [f"--{name}={value}" for name, value in values.items() if value]


def engine_options(command: Command) -> Command:
    """Gives the command `choices`, an EngineChoices."""

    @functools.wraps(command)
    def with_choices(
        *,
        montage: Montage,
        models: tuple[str, ...],
        device: str,
        mains: str,
        config: Path | None,
        analyses: tuple[str, ...],
        hypopnea_rule: str | None,
        **options: Any,
    ) -> Any:
        return command(
            choices=EngineChoices(montage, models, device, mains, config, analyses, hypopnea_rule), **options
        )

    return with_options(
        with_choices,
        click.option("--model", "models", multiple=True, metavar="DIR", help="A model folder; repeat for more."),
        device_option,
        click.option("--mains", type=click.Choice(["auto", "50", "60"]), default="auto", help="The hum's frequency."),
        click.option("--config", type=PATH, help="A TOML file of settings and alarm thresholds."),
        analysis_option,
        click.option(
            "--hypopnea-rule",
            type=click.Choice(["3", "4"]),
            help="3: a fall of SpO2 by 3 % or an arousal (the default). 4: a fall by 4 %.",
        ),
        montage_options,
    )
