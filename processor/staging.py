"""From a model's answers to the records of the hypnogram and of the stage now."""

from collections.abc import Sequence

from ..core.records import Alarm, Epoch, Estimate, Result
from ..core.stages import UNSCORED
from ..core.state import Stateful
from ..models.interface import SignalModel
from ..models.stager.familiarity import FOREHEAD_PAIRS_ARE_UNFAMILIAR
from ..models.stager.layout import ARCHITECTURE
from .alarms import Latch
from .inference import Job
from .lead_baselines import LeadBaselines
from .lead_notices import LeadNotices
from .model_feed import ModelWindow
from .model_run import ModelRun, WindowAnswer, most_likely

# A rival stage takes over the display when its lead in probability, summed over successive estimates, reaches this.
EVIDENCE_TO_SWITCH = 0.9

STAGER_ALARM = "stager_fault"
_RAISE_AFTER_S = 60.0
_CLEAR_AFTER_S = 30.0


class SteadyStage(Stateful):
    """The displayed stage: quick to follow a clear change, deaf to a near tie."""

    state_fields = ("stage", "_evidence")

    def __init__(self) -> None:
        self.stage = UNSCORED
        self._evidence = 0.0

    def process(self, probabilities: dict[str, float]) -> str:
        best = most_likely(probabilities)
        if UNSCORED not in (best, self.stage):
            lead = probabilities[best] - probabilities[self.stage]
            self._evidence = self._evidence + lead if lead else 0.0
            if self._evidence < EVIDENCE_TO_SWITCH:
                return self.stage
        self.stage = best
        self._evidence = 0.0
        return best


class Staging(ModelRun):
    state_fields = (*ModelRun.state_fields, "_steady", "_lead_notices", "_baselines", "_fault")

    def __init__(self, model: SignalModel, n_lanes: int) -> None:
        super().__init__(model, n_lanes)
        self._steady = SteadyStage()
        self._fault = Latch(STAGER_ALARM, raise_after_s=_RAISE_AFTER_S, clear_after_s=_CLEAR_AFTER_S)
        self._distrusts_forehead = bool(model.card.features.get(FOREHEAD_PAIRS_ARE_UNFAMILIAR))
        self._lead_notices = LeadNotices(distrusts_forehead=self._distrusts_forehead)
        has_baselines = model.card.architecture == ARCHITECTURE
        self._baselines = LeadBaselines(model.card, self._memories) if has_baselines else None

    def stages(self, windows: Sequence[ModelWindow]) -> Job[list[tuple[int, Result]]]:
        """The records for these windows, each with the frame that it belongs to."""
        answers = yield from self._answers_by_lead(windows)
        return [
            (window.frame, record)
            for window, answer in zip(windows, answers, strict=True)
            for record in self._records(window, answer)
        ]

    def _answers_by_lead(self, windows: Sequence[ModelWindow]) -> Job[list[WindowAnswer]]:
        """The windows go to the model in runs, between which a lead takes over from another."""
        if not (self._baselines and windows and windows[0].eeg_holders):
            return (yield from self._answers(windows))
        answers = []
        for run in self._baselines.runs(windows):
            answers += yield from self._answers(run)
        return answers

    def _records(self, window: ModelWindow, answer: WindowAnswer) -> list[Result]:
        probabilities = answer.probabilities
        has_poor_leads = window.is_doubtful or (window.is_from_forehead and self._distrusts_forehead)
        records: list[Result] = [
            Estimate(
                time_s=window.end_s,
                stage=self._steady.process(probabilities),
                probabilities=probabilities,
                leads=window.leads if probabilities else [],
                warming_up=answer.warming_up,
                unfamiliar=answer.unfamiliar or (has_poor_leads and bool(probabilities)),
            )
        ]
        if window.lane == 0:
            stage = most_likely(probabilities)
            records.append(
                Epoch(onset_s=window.onset_s, stage=stage, probabilities=probabilities, warming_up=answer.warming_up)
            )
        records += self._notices(window, answer)
        return [*records, *self._lead_notices.process(window), *self._check_model(window, answer)]

    def _check_model(self, window: ModelWindow, answer: WindowAnswer) -> list[Alarm]:
        """An unscorable window never reached the model, so it says nothing about it."""
        if not window.scorable:
            return []
        card = self._model.card
        trouble = answer.failure and f"The stager {card.name} keeps failing, so there are no stages: {answer.failure}"
        return self._fault.process(trouble, window.end_s, card.hop_s)
