"""The user's choices, which make an engine for any bed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..core.channels import Channel
from ..core.hypnogram import Hypnogram
from ..core.montage import Montage
from ..core.records import WINDOW_S
from ..models.card import stager_needs_eeg
from ..models.disorder_model import DisorderModel
from ..models.folder import load_model
from ..models.interface import SignalModel
from .analyses.catalogue import Kinds
from .backlog import WorkerFor
from .cueing.protocol import Protocol
from .eligibility import arrange
from .engine import Engine
from .settings import Settings

if TYPE_CHECKING:
    from .cueing.cueing import Cueing


@dataclass(frozen=True)
class Setup:
    models: Sequence[SignalModel] | None = None  # None: the shipped stager
    montage: Montage = field(default_factory=Montage)
    settings: Settings = field(default_factory=Settings)
    ages_years: Mapping[str, float] = field(default_factory=dict)  # by bed
    disorder_model: DisorderModel | None = None  # None: the shipped one
    analyses: Kinds = ()  # the user's own
    cue: Protocol | None = None

    def engine(
        self,
        channels: Sequence[Channel],
        *,
        hypnogram: Hypnogram | None = None,
        start_s: float = 0.0,
        about: dict[str, Any] | None = None,
        worker_for: WorkerFor | None = None,
    ) -> Engine:
        models = [load_model("stager")] if self.models is None else self.models
        needs_eeg = hypnogram is None and stager_needs_eeg([model.card for model in models])
        channels, settings = self.arrange(channels, needs_eeg=needs_eeg)
        if about and about.get("bed") in self.ages_years:
            about = about | {"age_years": self.ages_years[about["bed"]]}
        return Engine(
            channels,
            models=[*models, self.disorder_model] if self.disorder_model else models,
            hypnogram=hypnogram,
            settings=settings,
            start_s=start_s,
            about=about,
            analyses=self.analyses,
            worker_for=worker_for,
        )

    def cueing(self, engine: Engine) -> "Cueing | None":
        """From where the engine has got to."""
        if self.cue is None:
            return None
        hops_s = (model.card.hop_s for model in self.models or () if model.card.name == engine.header.stager)
        from .cueing.cueing import Cueing  # it needs scipy.signal, which is slow to import

        return Cueing(self.cue, engine.header, start_s=engine.time_s, hop_s=next(hops_s, WINDOW_S))

    def arrange(self, channels: Sequence[Channel], *, needs_eeg: bool = False) -> tuple[list[Channel], Settings]:
        """The channels with the user's roles and units, and the settings that prefer them in the user's order."""
        preferred = self.montage.preferred(channels)
        return arrange(channels, self.montage, needs_eeg=needs_eeg), replace(self.settings, preferred_labels=preferred)
