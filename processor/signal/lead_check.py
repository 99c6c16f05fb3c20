"""How much an EEG lead looks like a bad electrode. `training/lead_check.py` fits the coefficients."""

import json
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .lead_features import Floats

SHIPPED_PATH = Path(__file__).with_name("lead_check.json")

_MOST_EXCESS = 4.0  # in log power; beyond it, louder says nothing more


@dataclass(frozen=True)
class LeadCheck:
    """Both of its answers are log odds that the lead is bad."""

    hidden_weights: Floats  # (form features, units)
    hidden_biases: Floats
    form_weights: Floats  # (units + 1,): the last is the bias
    doubt_weights: Floats  # (evidence + 1,): the last is the bias

    def oddness(self, form: Floats) -> Floats:
        """(..., form features) -> (...): by the lead's form alone, so the same at any gain."""
        hidden = np.maximum(form @ self.hidden_weights + self.hidden_biases, 0)
        return (hidden @ self.form_weights[:-1] + self.form_weights[-1]).round(6)

    def doubt(self, evidence: Floats) -> Floats:
        """(..., evidence) -> (...): by its form, and by how much louder it is than the bed's other leads."""
        return (evidence @ self.doubt_weights[:-1] + self.doubt_weights[-1]).round(6)


@cache
def shipped_check() -> LeadCheck:
    stored = json.loads(SHIPPED_PATH.read_text(encoding="utf-8"))
    return LeadCheck(*(np.array(stored[field.name]) for field in fields(LeadCheck)))


def evidence_of(oddness: Floats, levels: Floats, comparable: NDArray[np.bool_]) -> Floats:
    """(frames, leads, 1 + ranges): each lead's oddness, and how far it exceeds the quietest lead that looks like EEG.

    A bad contact adds noise. But a dead lead is quiet too, so an odd lead sets the standard only for odder ones.
    `comparable` (leads, leads) says whose levels are in one unit.
    """
    is_standard = comparable & (oddness[:, None, :] <= np.maximum(oddness[:, :, None], 0))
    quietest = np.where(is_standard, levels.sum(axis=-1)[:, None, :], np.inf).argmin(axis=-1)
    excess = levels - levels[np.arange(len(levels))[:, None], quietest]
    return np.concatenate([oddness[..., None], excess.clip(0, _MOST_EXCESS)], axis=-1)
