"""The measured indices. Each is over the time in which its own signal was usable, and None until there is enough."""

from collections.abc import Sequence

import numpy as np

from ..detectors import rules
from ..detectors.ticks import Mask
from .period import Period

Indices = dict[str, float | None]

APNEAS = ("apnea", "apnea obstructive", "apnea central", "apnea mixed")
BREATHING_EVENTS = (*APNEAS, "hypopnea")
DESATURATIONS = ("desaturation", "desaturation 4%")
PERIODIC = ("leg_movement periodic",)


def measure_indices(period: Period) -> Indices:
    values = _breathing(period) | _oximetry(period) | _muscles(period) | _eeg(period) | _cap(period)
    return {name: None if value is None else round(value, 3) for name, value in values.items()}


def _rate(period: Period, kinds: Sequence[str], signal: str, during: Mask, *, per_s: float = 3600) -> float | None:
    seconds = period.total(signal, during)
    return period.count(kinds, during) * per_s / seconds if seconds >= rules.INDEX_WAIT_MIN * 60 else None


def _rate_without_stages(period: Period, kinds: Sequence[str], signal: str) -> float | None:
    return None if period.stages.any_scored else _rate(period, kinds, signal, period.stages.all)


def _breathing(period: Period) -> Indices:
    sleep = period.stages.sleep
    supine = period.measures["supine_s"] > period.epoch_s / 2
    values = {
        "ahi": _rate(period, BREATHING_EVENTS, "airflow_s", sleep),
        "ahi_rem": _rate(period, BREATHING_EVENTS, "airflow_s", period.stages.rem),
        "ahi_supine": _rate(period, BREATHING_EVENTS, "airflow_s", sleep & supine),
        "ahi_recording": _rate_without_stages(period, BREATHING_EVENTS, "airflow_s"),
        "apnea_index": _rate(period, APNEAS, "airflow_s", sleep),
        "hypopnea_index": _rate(period, ["hypopnea"], "airflow_s", sleep),
    }
    none_typed = period.count(["apnea"], sleep) and not period.count(APNEAS[1:], sleep)
    for subtype in ("obstructive", "central", "mixed"):
        rate = _rate(period, [f"apnea {subtype}"], "airflow_s", sleep)
        values[f"{subtype}_apnea_index"] = None if none_typed else rate
    return values


def _oximetry(period: Period) -> Indices:
    stages = period.stages
    during = stages.sleep if stages.any_scored else stages.all
    seconds, low_s = period.total("spo2_s", during), period.total("under_90_s", during)
    lowest = period.measures["spo2_min"][during]
    lowest = lowest[lowest > 0]
    return {
        "odi3": _rate(period, DESATURATIONS, "spo2_s", stages.sleep),
        "odi4": _rate(period, ["desaturation 4%"], "spo2_s", stages.sleep),
        "odi3_recording": _rate_without_stages(period, DESATURATIONS, "spo2_s"),
        "under_90_min": low_s / 60 if seconds else None,
        "under_90_share": low_s / seconds if seconds else None,
        "spo2_mean": period.total("spo2_sum", during) / seconds if seconds else None,
        "spo2_min": float(lowest.min()) if len(lowest) else None,
    }


def _muscles(period: Period) -> Indices:
    atonia_s, judged_s = period.total("atonia_s", period.stages.rem), judged_rem_s(period)
    return {
        "plm_index": _rate(period, PERIODIC, "legs_s", period.stages.sleep),
        "plm_index_recording": _rate_without_stages(period, PERIODIC, "legs_s"),
        "leg_movement_index": _rate(period, ["leg_movement", *PERIODIC], "legs_s", period.stages.sleep),
        "rem_atonia_index": atonia_s / judged_s if judged_s >= rules.ATONIA_WAIT_MIN * 60 else None,
    }


def judged_rem_s(period: Period) -> float:
    return period.total("atonia_s", period.stages.rem) + period.total("tone_s", period.stages.rem)


def _eeg(period: Period) -> Indices:
    stages = period.stages
    return {
        "arousal_index": _rate(period, ["arousal"], "eeg_s", stages.sleep),
        "spindles_per_min_n2": _rate(period, ["spindle"], "eeg_s", stages.n2, per_s=60),
        "k_complexes_per_min_n2": _rate(period, ["k_complex"], "eeg_uv_s", stages.n2, per_s=60),
        "slow_waves_per_min_n3": _rate(period, ["slow_wave"], "eeg_uv_s", stages.n3, per_s=60),
    }


def _cap(period: Period) -> Indices:
    nrem = period.stages.nrem
    a_index = _rate(period, ["cap_a"], "eeg_s", nrem)
    if a_index is None:
        return dict.fromkeys(("cap_rate", "cap_a_index", "cap_cycles", "cap_sequences"))
    # NREM seconds up to each epoch's edge, so that a sequence counts only as far as it still lies in NREM.
    edges_s = np.arange(len(nrem) + 1) * period.epoch_s
    nrem_s = np.concatenate([[0], np.cumsum(period.measures["eeg_s"] * nrem)])
    onsets_s, ends_s = period.spans("cap_sequence")
    cap_s = np.interp(ends_s, edges_s, nrem_s) - np.interp(onsets_s, edges_s, nrem_s)
    phases_s = np.sort(period.spans("cap_a")[0])
    cycles = np.searchsorted(phases_s, ends_s) - np.searchsorted(phases_s, onsets_s)
    return {
        "cap_rate": float(cap_s.sum() / nrem_s[-1]),
        "cap_a_index": a_index,
        "cap_cycles": float(cycles.dot(cap_s > 0)),
        "cap_sequences": float(np.count_nonzero(cap_s)),
    }
