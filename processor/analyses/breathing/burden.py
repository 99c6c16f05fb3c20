"""Hypoxic burden (Azarbarzin 2019): the area of the falls of SpO2 that follow breathing events."""

import numpy as np

from ....core.records import WINDOW_S
from ...summary.night_so_far import NightSoFar, Values

_BASELINE_S = 100.0  # the highest SpO2 in this time before an event's end
_OFFSETS_S = np.arange(-60.0, 91.0, 2.0)  # from an event's end
_STEP_S = 2.0
_USUAL_WINDOW_S = (-10.0, 45.0)  # ours: for a night with too few events to show its own
_LEAST_EVENTS = 5


def burden_by_epoch(night: NightSoFar, ends_s: Values) -> Values:
    """In per cent times minutes, in the epoch of each event's end. Where two events share a fall, it counts once."""
    spo2 = night.by_frame("spo2_mean")
    if not len(ends_s) or not len(spo2):
        return np.zeros(len(night.stages.all))
    middles_s = (np.arange(len(spo2)) + 0.5) * WINDOW_S
    curves = np.interp(ends_s[:, None] + _OFFSETS_S, middles_s, spo2, left=np.nan, right=np.nan)
    before = (ends_s // WINDOW_S).astype(int)[:, None] - np.arange(round(_BASELINE_S / WINDOW_S))
    baselines = np.fmax.reduce(night.by_frame("spo2_max")[before.clip(0, len(spo2) - 1)], axis=1)
    first_s, last_s = _window_s(curves)
    own_last_s = np.minimum(np.diff(ends_s, append=np.inf) + first_s, last_s)
    is_inside = (first_s <= _OFFSETS_S) & (own_last_s[:, None] > _OFFSETS_S)
    areas = (np.fmax(baselines[:, None] - curves, 0) * is_inside).sum(axis=1) * _STEP_S / 60
    epochs = (ends_s // night.epoch_s).astype(int).clip(0, len(night.stages.all) - 1)
    return np.bincount(epochs, areas, len(night.stages.all)).astype(np.float64)


def _window_s(curves: Values) -> tuple[float, float]:
    """From the peak before the nadir of the sleeper's mean curve, to the peak after it."""
    whole = curves[~np.isnan(curves).any(axis=1)]
    if len(whole) < _LEAST_EVENTS:
        return _USUAL_WINDOW_S
    mean = whole.mean(axis=0)
    at_end = int(_OFFSETS_S.searchsorted(0))
    nadir = at_end + int(mean[at_end : _OFFSETS_S.searchsorted(50)].argmin())
    first = nadir - int(mean[nadir::-1].argmax())
    last = nadir + int(mean[nadir:].argmax())
    return float(_OFFSETS_S[first]), float(_OFFSETS_S[last])
