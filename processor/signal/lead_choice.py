"""Grades a bed's EEG leads against each other and against their own past, and puts them in order of trust."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.channels import Role
from ...core.records import WINDOW_S
from ...core.roles import electrodes
from ...core.state import Stateful
from .block import Block, Lead, Trace
from .lead_check import LeadCheck, evidence_of, shared_oddness
from .lead_features import BAND_EDGES_HZ, RecentFeatures

MAX_EEG_LEADS = 8

# Doubt and oddness are log odds that a lead is bad, so a verdict begins at 0.
_HYSTERESIS = 1.0  # a verdict ends this far below where it began
_BEST_LEAD_MARGIN = 1.0  # with no better lead beside it, doubt rests on a lead's form, which is weak evidence
_WORSE_BY = 1.0  # a noisy lead is this much worse than the best, since wake and movement show in all leads
_LOUDER_BY = math.log(10)  # in power, than the lead's own past
_FEWEST_FRAMES = 3  # for a verdict
_KNOWN_PAST_FRAMES = 18
_PAST_FRAMES = 180  # the memory of a lead's usual level
_STANDING_FRAMES = 30  # the memory of its doubt

_CLEARLY_GOOD = -2.5  # below this doubt, only the order of preference counts
_MOST_DOUBT = 4.0
_PREFERENCE_STEP = 0.1  # in doubt, for each place in the order of preference
_FIRST_CHOICE_STEP = 0.25  # and so much more after the first, so that it returns when it is as good as the others
_PLACEMENT_STEP = 1.0  # for a forehead pair, and for the back of the head, where spindles and slow waves are small
_INFERIOR_BY = 0.5  # in mean doubt, than the best lead
_PROBATION_FRAMES = 60  # for so long after being inferior or doubtful, a lead is not read beside the best
_LEAST_ADVANTAGE = 0.25  # a smaller one counts for nothing
_EVIDENCE_TO_PASS = 3.0  # a lead passes another when its advantage, summed over successive frames, reaches this


def is_forehead_pair(lead: Lead) -> bool:
    """Such a lead is quiet because its electrodes cancel the EEG that they share, and it stages badly."""
    names = electrodes(lead.label)
    # A headband that names only AF7 or Fp1 has its reference on the forehead too.
    rows = "fp|af|f" if len(names) == 2 else "fp|af"
    return bool(names) and all(re.fullmatch(rf"({rows})(\d+|z)", name) for name in names)


def _handicap(lead: Lead, place: int) -> float:
    """What is added to the doubt of the lead at this place in the order of preference."""
    is_posterior = any(re.fullmatch(r"(p|po|o)(\d+|z)", name) for name in electrodes(lead.label)[:1])
    is_ill_placed = is_posterior or is_forehead_pair(lead)
    return _PREFERENCE_STEP * place + _FIRST_CHOICE_STEP * (place > 0) + _PLACEMENT_STEP * is_ill_placed


class _Verdict(Stateful):
    """What is held of one lead. A doubtful lead is passed over. A noisy one is bad, whatever its gain."""

    state_fields = ("is_doubtful", "is_noisy", "probation", "standing", "_n_frames", "_usual_level", "_n_usual")

    def __init__(self) -> None:
        self.is_doubtful = False
        self.is_noisy = False
        self.probation = 0  # the frames that are left of it
        self.standing = _CLEARLY_GOOD  # the mean doubt of the last minutes
        self._n_frames = 0
        self._usual_level = 0.0
        self._n_usual = 0

    def judge(self, doubt: float, oddness: float, level: float, best: tuple[float, float] | None) -> None:
        """`best` is the doubt and oddness of the best other lead, if there is one."""
        is_best = best is None or doubt < best[0] + _WORSE_BY / 2
        self.is_doubtful = doubt > _BEST_LEAD_MARGIN * is_best - _HYSTERESIS * self.is_doubtful
        slack = _HYSTERESIS * self.is_noisy
        has_risen = self._n_usual >= _KNOWN_PAST_FRAMES and level - self._usual_level > _LOUDER_BY - slack
        if best is None:
            # Losing the other leads does not mend this one.
            self.is_noisy = self.is_noisy and (oddness > -slack or has_risen)
            self.is_doubtful = self.is_doubtful or self.is_noisy
        else:
            is_odd = oddness > max(0, best[1] + _WORSE_BY) - slack
            self.is_noisy = self.is_doubtful and doubt > best[0] + _WORSE_BY - slack / 2 and (is_odd or has_risen)
        if not self.is_doubtful:
            self._n_usual = min(self._n_usual + 1, _PAST_FRAMES)
            self._usual_level += (level - self._usual_level) / self._n_usual

    def note(self, doubt: float) -> None:
        self._n_frames = min(self._n_frames + 1, _STANDING_FRAMES)
        self.standing += (min(doubt, _MOST_DOUBT) - self.standing) / self._n_frames


class LeadChoice(Stateful):
    """Leads that are too slow for the check, and all leads if there is no `check`, keep their grades."""

    state_fields = ("_features", "_verdicts", "_order", "_evidence", "_n_frames")

    def __init__(self, leads: Sequence[Lead], check: LeadCheck | None) -> None:
        self._check = check
        self._rows = [row for row, lead in enumerate(leads) if lead.role is Role.EEG]
        self._is_checkable = np.array([leads[row].rate_hz > 2 * BAND_EDGES_HZ[-1] for row in self._rows])
        has_unit = np.array([leads[row].microvolts_per_unit is not None for row in self._rows])
        self._comparable = has_unit[:, None] == has_unit
        self._is_forehead_pair = np.array([is_forehead_pair(leads[row]) for row in self._rows])
        self._handicaps = [_handicap(leads[row], place) for place, row in enumerate(self._rows)]
        self._features = RecentFeatures(len(self._rows))
        self._verdicts = [_Verdict() for _ in self._rows]
        self._order = list(range(len(self._rows)))
        self._evidence = [0.0] * len(self._rows)  # for each place, that its lead should pass the one before it
        self._n_frames = 0

    def process(self, block: Block) -> Block:
        """The block with the check's grades, its doubts, and the order of the EEG leads."""
        if self._check is None or not self._is_checkable.any():
            return block
        eeg = [block.traces[row] for row in self._rows]
        is_whole = block.end_s - block.onset_s > WINDOW_S - 1e-6
        orders = []
        flags = []
        for of_frame in self._scores(self._check, eeg) if is_whole else [None]:
            if of_frame:
                self._judge(*of_frame)
                if len(eeg) > 1:
                    self._reorder()
                    self._mark_inferior()
            orders.append(tuple([self._rows[lead] for lead in self._order]))
            flags.append([(each.is_doubtful, each.is_noisy, each.probation > 0) for each in self._verdicts])
        traces = list(block.traces)
        for row, of_lead in zip(self._rows, np.array(flags).transpose(1, 2, 0), strict=True):
            if of_lead.any():
                traces[row] = _regraded(traces[row], *of_lead)
        return Block(block.edges_s, tuple(traces), orders)

    def _scores(self, check: LeadCheck, eeg: list[Trace]) -> list[tuple[list[float], ...]]:
        """For each frame, the leads' doubts, oddnesses and levels, and the frames that they rest on."""
        features = self._features.process(eeg)
        oddness = np.where(self._is_checkable, check.oddness(features.form), np.nan)
        bands = features.bands + np.outer(self._is_forehead_pair, check.forehead_losses)
        oddness = shared_oddness(oddness, bands)
        doubts = check.doubt(evidence_of(oddness, bands, self._comparable))
        doubts[np.array([trace.good for trace in eeg]).T & ~self._is_checkable] = _CLEARLY_GOOD
        counts = features.n_frames * self._is_checkable
        columns = (doubts, oddness, bands.mean(axis=-1), counts)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _judge(self, doubts: list[float], oddnesses: list[float], levels: list[float], counts: list[float]) -> None:
        known = sorted([(doubts[lead], lead) for lead, count in enumerate(counts) if count >= _FEWEST_FRAMES])
        for doubt, lead in known:
            others = [(of_other, oddnesses[other]) for of_other, other in known[:2] if other != lead]
            self._verdicts[lead].judge(doubt, oddnesses[lead], levels[lead], others[0] if others else None)
        if not all(map(math.isnan, doubts)):  # a gap is no lead's fault
            self._n_frames += 1
            for verdict, doubt in zip(self._verdicts, doubts, strict=True):
                verdict.note(_MOST_DOUBT if math.isnan(doubt) else doubt)

    def _reorder(self) -> None:
        costs = [
            max(verdict.standing, _CLEARLY_GOOD) + handicap
            for verdict, handicap in zip(self._verdicts, self._handicaps, strict=True)
        ]
        order = self._order
        if self._n_frames <= _FEWEST_FRAMES:
            order.sort(key=costs.__getitem__)  # nothing has been staged yet
            return
        for place in range(1, len(order)):
            advantage = costs[order[place - 1]] - costs[order[place]] - _LEAST_ADVANTAGE
            self._evidence[place] = self._evidence[place] + advantage if advantage > 0 else 0.0
        for place in range(1, len(order)):
            if self._evidence[place] >= _EVIDENCE_TO_PASS:
                order.insert(place - 1, order.pop(place))
                self._evidence[place] = 0.0

    def _mark_inferior(self) -> None:
        best = self._verdicts[self._order[0]].standing
        for verdict in self._verdicts:
            is_inferior = verdict.is_doubtful or verdict.standing > best + _INFERIOR_BY
            verdict.probation = _PROBATION_FRAMES if is_inferior else max(0, verdict.probation - 1)


def _regraded(trace: Trace, is_doubtful: np.ndarray, is_noisy: np.ndarray, is_inferior: np.ndarray) -> Trace:
    pairs = zip(trace.quality, is_noisy.tolist(), strict=True)
    quality = ["noisy" if noisy and grade == "good" else grade for grade, noisy in pairs]
    return replace(trace, quality=quality, doubtful=is_doubtful, inferior=is_inferior)
