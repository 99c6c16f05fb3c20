"""The night so far, as `summary.json` and the page show it."""

from typing import Literal

from .records import FORMAT_VERSION, Frozen, ModelUsed

DISORDERS = ("insomnia", "narcolepsy", "nfle", "plm", "rbd", "sdb")
Level = Literal["too early", "not assessed", "no sign", "possible", "present tonight"]


class Evidence(Frozen):
    """One measured index on a disorder's card.

    While there is no `value`, or too little to judge it, `needs` names the missing channel or what is being waited for.
    """

    name: str  # its key in `Summary.indices` or `Summary.sleep`
    title: str
    value: float | None
    unit: str = ""
    cutoff: float | None = None
    abnormal: Literal["above", "below"] = "above"
    verdict: Literal["normal", "borderline", "abnormal"] | None = None
    rule: str = ""
    needs: str | None = None


class Reliability(Frozen):
    """Of a learned score, from cross-validation by person. It is `reliable` when the interval lies above 0.5."""

    auroc: float
    auroc_low: float
    auroc_high: float
    threshold: float  # the score at 90 % specificity
    reliable: bool


class DisorderCard(Frozen):
    """The first of `evidence` is the index that decides the level, if any does."""

    title: str
    level: Level
    reason: str | None = None  # why there is no verdict, or what limits it
    score: float | None  # the learned score, 0 to 1; None until there is enough sleep
    reliability: Reliability | None
    evidence: list[Evidence]
    trend: list[tuple[float, float]] = []  # (time_s, score)
    index_trend: list[tuple[float, float]] = []  # (time_s, the deciding index up to then)


class ResearchScore(Frozen):
    """A score that was never validated, and raises nothing."""

    title: str
    value: float | None
    needs: str | None = None


class Verdict(Frozen):
    """A further model's running answer for the whole night."""

    label: str
    probabilities: dict[str, float]
    windows: int


class HealthyRange(Frozen):
    """`low` to `high` is good sleep. Outside `poor_low` to `poor_high` it is poor. None leaves that side open."""

    low: float | None = None
    high: float | None = None
    poor_low: float | None = None
    poor_high: float | None = None


class HealthyRanges(Frozen):
    ages: str
    source: str
    ranges: dict[str, HealthyRange]  # by their keys in `Summary.sleep`


class Summary(Frozen):
    """`indices`, `disorders` and `research` are empty for a stage set other than the human one."""

    kind: Literal["summary"] = "summary"
    format_version: int = FORMAT_VERSION
    time_s: float
    complete: bool
    simulated: bool = False
    sleep: dict[str, float | None]
    not_one_adult_night: str | None = None  # why not; verdicts and ranges that assume one are then withheld
    stage_caution: str | None = None  # why a model's stages deserve less trust than usual
    healthy: HealthyRanges | None = None
    indices: dict[str, float | None] = {}
    disorders: dict[str, DisorderCard] = {}
    research: dict[str, ResearchScore] = {}
    verdicts: dict[str, Verdict] = {}
    models: list[ModelUsed] = []

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before trusting the figures, as sentences."""
        cautions = []
        if self.not_one_adult_night:
            cautions.append(f"{self.not_one_adult_night} Verdicts that assume one adult night are withheld.")
        if self.stage_caution:
            cautions.append(f"The stages may be wrong. {self.stage_caution}")
        return cautions
