"""How much an EEG lead looks like a bad electrode. `training/lead_check.py` fits the coefficients."""

import json
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .lead_features import N_RANGES, Floats, by_range

FORMAT_VERSION = 1
SHIPPED_PATH = Path(__file__).with_name("lead_check.json")

_MOST_EXCESS = 4.0  # in log power; beyond it, louder says nothing more
_ODDER_BY = 1.5  # than a lead, so that it can be no standard for that lead
_SHAPE_DISTANCES = (0.25, 0.6)  # in log power: two spectra are alike up to the first, and unlike from the second


@dataclass(frozen=True)
class LeadCheck:
    """Both of its answers are log odds that the lead is bad."""

    hidden_weights: Floats  # (form features, units)
    hidden_biases: Floats
    form_weights: Floats  # (units + 1,): the last is the bias
    doubt_weights: Floats  # (evidence + 1,): the last is the bias
    forehead_losses: Floats  # (bands,): how much less log power a good forehead pair has than other good leads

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


def evidence_of(oddness: Floats, bands: Floats, comparable: NDArray[np.bool_]) -> Floats:
    """(frames, leads, 1 + ranges): each lead's oddness, and how far it exceeds the quietest lead that looks like EEG.

    A bad contact adds noise, which changes the spectrum's shape. A lead that is only louder has another gain. A dead
    lead is quiet too, so a lead sets no standard for one that looks clearly better and has a steeper spectrum.

    `bands` (frames, leads, bands) are log powers. `comparable` (leads, leads) says whose are in one unit.
    """
    if len(comparable) == 1:
        return np.concatenate([oddness[..., None], np.zeros((*oddness.shape, N_RANGES))], axis=-1)
    oddest_standard = np.maximum(oddness, np.minimum(oddness + _ODDER_BY, 0))
    slopes = bands[..., :2].sum(axis=-1) - bands[..., -2:].sum(axis=-1)
    is_alive = (oddness[:, None, :] <= oddest_standard[:, :, None]) | (slopes[:, None, :] > slopes[:, :, None])
    is_standard = comparable & is_alive
    quietest = np.where(is_standard, bands.sum(axis=-1)[:, None, :], np.inf).argmin(axis=-1)
    excess = bands - bands[np.arange(len(bands))[:, None], quietest]
    excess -= excess.min(axis=-1, keepdims=True).clip(0)  # what all bands have in common may be gain
    louder = _unlikeness(excess)[..., None] * by_range(excess).clip(0, _MOST_EXCESS)
    return np.concatenate([oddness[..., None], louder], axis=-1)


def shared_oddness(oddness: Floats, bands: Floats) -> Floats:
    """(frames, leads): no lead is odder than one with the same spectrum. Large slow waves can look like pops."""
    if oddness.shape[1] == 1:
        return oddness
    unlikeness = _unlikeness(bands[:, :, None] - bands[:, None])
    others = oddness[:, None, :]
    return np.fmin.reduce(others + unlikeness * (oddness[:, :, None] - others), axis=-1)


def _unlikeness(differences: Floats) -> Floats:
    """(..., bands) -> (...): from 0 for two spectra of one shape, to 1."""
    return np.interp(differences.std(axis=-1), _SHAPE_DISTANCES, (0, 1))
