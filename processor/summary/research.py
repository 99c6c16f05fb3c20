"""Our reading of the EEG-only scores of Cvetko and Robek (2022). They were never validated, and raise nothing.

All are from 0 to 1. Band shares of a Welch spectrum stand in for the paper's smoothing and transforms. It gives no
formulas, and says only this:

- Restless legs: a sigmoid of the smoothed spectrum; alpha rises in stages 1 and 2.
- Apnea: ratios of band energies change during apneas.
- REM instability: from the longest continuing sequence.
- Narcolepsy: REM instability, and the frequencies of the first and last 10 % of sleep.
- Insomnia: a softmax of the Welch spectrum, with REM instability.
- Sleep depth: the spectrum's distribution, with REM instability.
"""

import numpy as np

from ...core.channels import Role
from ...core.summary import ResearchScore
from .facts import ENOUGH_OF, Facts
from .night_so_far import INDEX_WAIT_MIN, Mask, NightSoFar

_EDGE_SHARE = 0.1  # "the initial and final 10 % of sleep"


def research_scores(facts: Facts) -> dict[str, ResearchScore]:
    night = facts.night
    stages = night.stages
    instability = _rem_instability(night)
    restless = _share(night, ["alpha"], ["theta", "alpha", "beta"], stages.n1 | stages.n2)
    fast = _share(night, ["beta"], ["theta", "alpha", "sigma", "beta"], stages.nrem)
    edges = _at_sleep_edges(night) if facts.is_over else None
    stability = None if instability is None else 1 - instability

    def score(title: str, value: float | None, waits: str, *, reads_eeg: bool = True) -> ResearchScore:
        if value is not None:
            return ResearchScore(title=title, value=round(value, 3))
        has_input = Role.EEG in facts.roles if reads_eeg else facts.can_stage
        return ResearchScore(title=title, value=None, needs=waits if has_input else "an EEG channel")

    with_rem = f"{ENOUGH_OF} NREM sleep, and some REM"
    return {
        "restless_legs": score("Restless legs", restless, f"{ENOUGH_OF} light sleep"),
        "apnea": score("Apnea from band ratios", _ratio_swings(night), f"{ENOUGH_OF} sleep"),
        "rem_instability": score("REM instability", instability, "REM sleep", reads_eeg=False),
        "narcolepsy": score("Narcolepsy", _mean(edges, instability), "the end of a night with some REM"),
        "insomnia": score("Insomnia", _mean(fast, instability), with_rem),
        "sleep_depth": score("Sleep depth", _mean(_depth(night), stability), with_rem),
    }


def _mean(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else (first + second) / 2


def _enough(night: NightSoFar, during: Mask) -> bool:
    return night.total("eeg_s").dot(during) >= INDEX_WAIT_MIN * 60


def _share(night: NightSoFar, part: list[str], whole: list[str], during: Mask, *, wait: bool = True) -> float | None:
    power = sum(night.total(band).dot(during) for band in whole)
    if not power or (wait and not _enough(night, during)):
        return None
    return sum(night.total(band).dot(during) for band in part) / power


def _rem_instability(night: NightSoFar) -> float | None:
    """One minus the longest unbroken REM over all REM."""
    runs = [len(run) for run in night.stages.rem.tobytes().split(b"\x00") if run]
    return 1 - max(runs) / sum(runs) if runs else None


def _ratio_swings(night: NightSoFar) -> float | None:
    """The share of neighbouring sleep epochs between which delta over the faster bands doubles or halves."""
    delta = night.total("delta")
    faster = night.total("theta") + night.total("alpha") + night.total("sigma") + night.total("beta")
    usable = night.stages.sleep & (delta > 0) & (faster > 0)
    pairs = usable[1:] & usable[:-1]
    if not pairs.any() or not _enough(night, usable):
        return None
    after = delta[1:] * faster[:-1]
    before = delta[:-1] * faster[1:]
    return np.count_nonzero(pairs & ((after >= 2 * before) | (before >= 2 * after))) / np.count_nonzero(pairs)


def _at_sleep_edges(night: NightSoFar) -> float | None:
    """The share of alpha and beta in the first and last tenth of sleep."""
    sleep = night.stages.sleep
    if not _enough(night, sleep):
        return None
    progress = np.cumsum(sleep) / np.count_nonzero(sleep)
    edges = sleep & ((progress <= _EDGE_SHARE) | (progress > 1 - _EDGE_SHARE))
    return _share(night, ["alpha", "beta"], ["delta", "theta", "alpha", "sigma", "beta"], edges, wait=False)


def _depth(night: NightSoFar) -> float | None:
    sleep = night.stages.sleep
    depth_s = night.summed(night.by_frame("depth") * night.by_frame("eeg_s"))
    return float(depth_s.dot(sleep) / night.total("eeg_s").dot(sleep)) if _enough(night, sleep) else None
