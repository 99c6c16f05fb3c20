"""One card for each disorder: its evidence, its learned score, and the level that they add up to."""

from collections.abc import Callable
from typing import NamedTuple

from ...core.channels import Role
from ...core.summary import DisorderCard, Evidence, Level, Reliability
from ..detectors import rules
from . import evidence
from .evidence import Facts


class _Disorder(NamedTuple):
    title: str
    evidence: Callable[[Facts], list[Evidence]]
    measured_by: frozenset[Role] | None  # any one of these gives an index with a cut-off; None: the hypnogram does


_DISORDERS = {
    "insomnia": _Disorder("Insomnia pattern", evidence.insomnia, None),
    "narcolepsy": _Disorder("Narcolepsy", evidence.narcolepsy, None),
    "nfle": _Disorder("Nocturnal frontal lobe epilepsy", evidence.nfle, frozenset()),
    "plm": _Disorder("Periodic leg movements", evidence.plm, frozenset({Role.LEG})),
    "rbd": _Disorder("REM sleep behaviour disorder", evidence.rbd, frozenset({Role.CHIN})),
    "sdb": _Disorder("Sleep-disordered breathing", evidence.sdb, frozenset({Role.AIRFLOW, Role.SPO2})),
}


def disorder_card(
    name: str, facts: Facts, *, score: float | None, reliability: Reliability | None, trend: list[tuple[float, float]]
) -> DisorderCard:
    disorder = _DISORDERS[name]
    rows = disorder.evidence(facts)
    raised = score is not None and reliability is not None and reliability.reliable and score > reliability.threshold
    measurable = disorder.measured_by is None or bool(disorder.measured_by & facts.roles)
    return DisorderCard(
        title=disorder.title,
        level=_level(facts, rows, raised_by_score=raised, measurable=measurable),
        score=score,
        reliability=reliability,
        evidence=rows,
        trend=trend,
    )


def _level(facts: Facts, rows: list[Evidence], *, raised_by_score: bool, measurable: bool) -> Level:
    verdicts = {row.verdict for row in rows}
    if "abnormal" in verdicts:
        return "present tonight"
    if "borderline" in verdicts or raised_by_score:
        return "possible"
    slept_min = facts.values["total_sleep_min"]
    if "normal" in verdicts:
        watched_min = facts.values["recording_min"] if slept_min is None else slept_min
        enough = (watched_min or 0) >= (rules.INDEX_WAIT_MIN if facts.over else rules.NO_SIGN_WAIT_MIN)
    else:
        still_measuring = measurable and not facts.over
        enough = not still_measuring and (slept_min or 0) >= rules.NO_SIGN_WAIT_MIN
    return "no sign" if enough else "too early"
