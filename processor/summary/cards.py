"""One card for each disorder: the index that decides it, the other evidence, and the level that they add up to.

"No sign" needs a measured index in its normal range. An index past its cut-off is only borderline while it rests on
so little that more of the night could bring it back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.summary import DisorderCard, Evidence, Level, Reliability
from .evidence import Reading, read_insomnia, read_narcolepsy, read_nfle, read_plm, read_rbd, read_sdb
from .facts import NEEDED_CHANNELS, Facts, Judgement
from .night_so_far import NightSoFar, Values
from .statistics import LONGEST_NIGHT_H

_TREND_POINTS = 48
_LEVELS: dict[Judgement, Level] = {"normal": "no sign", "borderline": "possible", "abnormal": "present tonight"}


class _Disorder(NamedTuple):
    title: str
    read: Callable[[Facts], Reading]
    assumes_one_night: bool = False  # a rate per hour of sleep does not
    rests_on_stages: bool = False


_DISORDERS = {
    "insomnia": _Disorder("Insomnia pattern", read_insomnia, assumes_one_night=True, rests_on_stages=True),
    "narcolepsy": _Disorder("Narcolepsy", read_narcolepsy, assumes_one_night=True, rests_on_stages=True),
    "nfle": _Disorder("Nocturnal frontal lobe epilepsy", read_nfle),
    "plm": _Disorder("Periodic leg movements", read_plm),
    "rbd": _Disorder("REM sleep behaviour disorder", read_rbd, rests_on_stages=True),
    "sdb": _Disorder("Sleep-disordered breathing", read_sdb),
}


def disorder_card(
    name: str, facts: Facts, *, score: float | None, reliability: Reliability | None, trend: list[tuple[float, float]]
) -> DisorderCard:
    disorder = _DISORDERS[name]
    reading = disorder.read(facts)
    first, *others = reading.rows
    is_diluted = (
        first.verdict == "normal" and first.name.endswith("_recording") and facts.hours(first.name) > LONGEST_NIGHT_H
    )
    withheld = (
        facts.not_adult
        or (facts.not_one_night if disorder.assumes_one_night or is_diluted else None)
        or (facts.doubted_stages if disorder.rests_on_stages else None)
    )
    level: Level
    if first.value is None and first.needs in NEEDED_CHANNELS.values():
        level = "not assessed"
        reason = facts.not_adult or reading.impossible or f"Needs {first.needs}."
    elif reason := withheld or reading.impossible:
        level = "not assessed"
        first, *others = (_unjudged(row) for row in reading.rows)
    elif first.verdict is None:
        level = "not assessed" if facts.is_over else "too early"
        reason = f"Needs {first.needs}."
    else:
        level = _LEVELS[first.verdict]
        reason = reading.remark
        if reading.grade:
            first = first.model_copy(update={"title": f"{first.title} ({reading.grade})"})
    is_high = score is not None and reliability is not None and reliability.reliable and score > reliability.threshold
    score_applies = not (facts.not_adult or facts.not_one_night or facts.doubted_stages)
    if is_high and score_applies and level in ("no sign", "not assessed"):
        level = "possible"
        reason = "Raised by the learned score alone."
    return DisorderCard(
        title=disorder.title,
        level=level,
        reason=reason,
        score=score,
        reliability=reliability,
        evidence=[first, *others],
        trend=trend,
        index_trend=_trend(facts.night, reading.running),
    )


def _unjudged(row: Evidence) -> Evidence:
    return row.model_copy(update={"cutoff": None, "verdict": None, "needs": row.needs if row.value is None else None})


def _trend(night: NightSoFar, running: Values) -> list[tuple[float, float]]:
    """Evenly spaced points, the newest included."""
    known = np.flatnonzero(~np.isnan(running))
    chosen = known[::-1][:: max(1, -(-len(known) // _TREND_POINTS))][::-1]
    times_s = night.start_s + (chosen + 1) * night.epoch_s
    return list(zip(times_s.tolist(), running[chosen].round(3).tolist(), strict=True))
