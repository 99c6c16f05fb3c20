"""Which analyses a night gets."""

from ...core.declarations import Declaration
from ..summary.statistics import SLEEP
from .analysis import Analysis
from .arousals import Arousals
from .breathing import Breathing
from .cap import Cap
from .chin import Chin
from .legs import Legs
from .oximetry import Oximetry
from .position import Position
from .pulse import Pulse
from .rhythms import Rhythms
from .signal_health import SignalHealth
from .slow_waves import SlowWaves
from .spindles import Spindles


def analyses_for(*, is_human: bool, supine_code: float | None = None) -> list[Analysis]:
    human = [Breathing(), Oximetry(), Pulse(), Position(supine_code), Legs(), Chin(), Rhythms()]
    human += [Arousals(), Spindles(), SlowWaves(), Cap()]
    return [*(human if is_human else []), SignalHealth()]


def declarations_of(analyses: list[Analysis]) -> tuple[Declaration, ...]:
    return SLEEP, *(analysis.declaration() for analysis in analyses)
