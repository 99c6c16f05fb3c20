"""What the summary says of breathing beside the AHI."""

import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine, Role
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.processor.settings import Settings, config_of
from support.analysis_beds import breathing, eeg, spo2

SECONDS = 7800
ENDS_S = range(300, 7500, 120)


def summary(*, sensor="flow", flow=0.0, role=Role.AIRFLOW, has_eeg=True, rule="3%"):
    """Events of 20 s, each with a fall of 6 points whose area is 84 per cent seconds."""
    signals = [breathing((280, 1), *[(20, flow), (100, 1)] * 60, (320, 1), role=role, rate_hz=8)]
    signals += [spo2(SECONDS, *((end_s + 20, 6) for end_s in ENDS_S)), *[eeg(SECONDS, noise_uv=2)] * has_eeg]
    channels = [Channel(f"x{at}", s.rate_hz, "uV", s.role, at, sensor * (at == 0)) for at, s in enumerate(signals)]
    settings = Settings(config=config_of({"breathing": {"hypopnea_rule": rule}}))
    engine = Engine(channels, models=[], hypnogram=Hypnogram(["N2"] * (SECONDS // 30)), settings=settings)
    engine.process(Chunk(at, 0, signal.samples[None].astype(np.float32)) for at, signal in enumerate(signals))
    engine.finish()
    return engine.summary(complete=True)


def test_durations_burden_and_the_rule_are_given():
    found = summary(rule="4%")
    assert found.indices["apnea_mean_s"] == found.indices["apnea_longest_s"] == pytest.approx(20, abs=1)
    assert found.indices["hypopnea_mean_s"] is None
    assert found.indices["hypoxic_burden"] == pytest.approx(60 * 84 / 60 / (SECONDS / 3600), rel=0.12)
    assert found.disorders["sdb"].reason == "Hypopneas count with a 4 % desaturation."


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensor": "thermal"}, "a thermistor without nasal pressure hides hypopneas"),
        ({"role": Role.EFFORT}, "belts without airflow hide obstructive events"),
        ({"has_eeg": False}, "there is no EEG for arousals"),
        ({"flow": 0.9}, "the ODI is well above it"),
    ],
)
def test_the_card_says_when_the_ahi_is_likely_too_low(options, cause):
    card = summary(**options).disorders["sdb"]
    assert card.reason.endswith(f"The AHI is likely too low: {cause}.")
    assert card.level == ("possible" if "ODI" in cause else "present tonight")
