"""Our reading of the EEG-only scores of Cvetko and Robek (2022). They were never validated, and raise nothing.

The paper gives no formulas; docs/scores.md sets each reading beside what the paper says. All are from 0 to 1.
"""

import numpy as np

from ...core.channels import Role
from ...core.summary import ResearchScore
from ..detectors import rules
from ..detectors.ticks import Mask
from .evidence import ENOUGH_OF, Facts
from .period import Period

_EDGE_SHARE = 0.1  # "the initial and final 10 % of sleep"


def research_scores(facts: Facts) -> dict[str, ResearchScore]:
    period, stages = facts.period, facts.period.stages
    instability = _rem_instability(period)
    restless = _share(period, ["alpha"], ["theta", "alpha", "beta"], stages.n1 | stages.n2)
    fast = _share(period, ["beta"], ["theta", "alpha", "sigma", "beta"], stages.nrem)
    edges = _at_sleep_edges(period) if facts.over else None
    stability = None if instability is None else 1 - instability

    def score(title: str, value: float | None, waits: str, *, reads_eeg: bool = True) -> ResearchScore:
        if value is not None:
            return ResearchScore(title=title, value=round(value, 3))
        has_input = Role.EEG in facts.roles if reads_eeg else facts.can_stage
        return ResearchScore(title=title, value=None, needs=waits if has_input else "an EEG channel")

    with_rem = f"{ENOUGH_OF} NREM sleep, and some REM"
    return {
        "restless_legs": score("Restless legs", restless, f"{ENOUGH_OF} light sleep"),
        "apnea": score("Apnea from band ratios", _ratio_swings(period), f"{ENOUGH_OF} sleep"),
        "rem_instability": score("REM instability", instability, "REM sleep", reads_eeg=False),
        "narcolepsy": score("Narcolepsy", _mean(edges, instability), "the end of a night with some REM"),
        "insomnia": score("Insomnia", _mean(fast, instability), with_rem),
        "sleep_depth": score("Sleep depth", _mean(_depth(period), stability), with_rem),
    }


def _mean(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else (first + second) / 2


def _enough(period: Period, during: Mask) -> bool:
    return period.total("eeg_s", during) >= rules.INDEX_WAIT_MIN * 60


def _share(period: Period, part: list[str], whole: list[str], during: Mask, *, wait: bool = True) -> float | None:
    power = sum(period.total(band, during) for band in whole)
    if not power or (wait and not _enough(period, during)):
        return None
    return sum(period.total(band, during) for band in part) / power


def _rem_instability(period: Period) -> float | None:
    """One minus the longest unbroken REM over all REM."""
    runs = [len(run) for run in period.stages.rem.tobytes().split(b"\x00") if run]
    return 1 - max(runs) / sum(runs) if runs else None


def _ratio_swings(period: Period) -> float | None:
    """The share of neighbouring sleep epochs between which delta over the faster bands doubles or halves."""
    delta = period.measures["delta"]
    faster = period.measures["theta"] + period.measures["alpha"] + period.measures["sigma"] + period.measures["beta"]
    usable = period.stages.sleep & (delta > 0) & (faster > 0)
    pairs = usable[1:] & usable[:-1]
    if not pairs.any() or not _enough(period, usable):
        return None
    after, before = delta[1:] * faster[:-1], delta[:-1] * faster[1:]
    return np.count_nonzero(pairs & ((after >= 2 * before) | (before >= 2 * after))) / np.count_nonzero(pairs)


def _at_sleep_edges(period: Period) -> float | None:
    """The share of alpha and beta in the first and last tenth of sleep."""
    sleep = period.stages.sleep
    if not _enough(period, sleep):
        return None
    progress = np.cumsum(sleep) / np.count_nonzero(sleep)
    edges = sleep & ((progress <= _EDGE_SHARE) | (progress > 1 - _EDGE_SHARE))
    return _share(period, ["alpha", "beta"], ["delta", "theta", "alpha", "sigma", "beta"], edges, wait=False)


def _depth(period: Period) -> float | None:
    sleep = period.stages.sleep
    return period.total("depth_sum", sleep) / period.total("eeg_s", sleep) if _enough(period, sleep) else None
