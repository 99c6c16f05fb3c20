"""The three step tests for every analysis, and what holds for the suite on any input."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from somnoscope.core.channels import Channel, Role
from somnoscope.core.chunks import Chunk
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.records import Event, Rejection
from somnoscope.core.state import state_to_bytes
from somnoscope.processor.engine import Engine
from support.analysis_beds import (
    Signal,
    blocks_of,
    breathing,
    constant,
    detect,
    eeg,
    emg,
    findings_in,
    scale_tone,
    spo2,
    suite_for,
)
from support.sleepers import of_kind
from support.steps import check_causality, check_chunking, check_restore, cut, feed_engine

SECONDS = 485
STAGES = ("W", *["N2"] * 10, *["REM"] * 5)
MONTAGES = {
    "eeg": {Role.EEG},
    "chin": {Role.CHIN},
    "legs": {Role.LEG},
    "breathing": {Role.AIRFLOW, Role.EFFORT},
    "oximetry": {Role.SPO2, Role.PULSE},
    "position": {Role.POSITION},
    "all": set(Role),
}
each_montage = pytest.mark.parametrize("montage", MONTAGES)


@cache
def bed(montage):
    """Every kind of event, and a gap."""
    brain = eeg(SECONDS, noise_uv=1)
    for onset_s in (58, 88, 118, 148, 288):
        scale_tone(brain, onset_s, 6, 3, 3).add_tone(onset_s + 10, 1, 13.5, 12)
    brain.add_tone(178, 1, 1, 60).add_tone(197, 4, 1, 60).add_tone(216, 6, 9.5, 8).add_tone(366, 6, 22, 8)
    signals = [
        brain,
        emg(Role.CHIN, SECONDS, (367, 2, 5), (380, 10, 5)),
        emg(Role.LEG, SECONDS, *((onset_s, 2, 20) for onset_s in (39, 69, 99, 129, 159, 309))),
        emg(Role.LEG, SECONDS, (41, 2, 20), (189, 2, 20)),
        breathing((120, 1), (24, 0), (96, 1), (20, 0.5), (100, 1), (20, 0), (105, 1)),
        breathing((120, 1), (12, 0), (353, 1), role=Role.EFFORT),
        spo2(SECONDS, (160, 7), (280, 4), (395, 5)),
        constant(Role.PULSE, 60, SECONDS),
        constant(Role.POSITION, 0, SECONDS).set(100, 200, 1),
    ]
    return [signal.set(425, 22, np.nan) for signal in signals if signal.role in MONTAGES[montage]]


def outputs(findings):
    return [[*found.events, *found.alarms, found.measures] for found in findings]


def feed(suite, block):
    return outputs(findings_in(suite, block, STAGES))


def finish(suite):
    return outputs([suite.finish(SECONDS, STAGES)])


def test_the_bed_of_these_tests_has_every_kind_of_event():
    confirmed = {event.event for event in detect(*bed("all"), stages=STAGES).records if event.status == "confirmed"}
    assert confirmed == {
        *("apnea", "hypopnea", "desaturation", "leg_movement", "plm_series"),
        *("arousal", "spindle", "slow_wave", "k_complex", "cap_a", "cap_sequence"),
    }


@each_montage
def test_any_chunking_gives_the_same_output(montage):
    """Analyses see only blocks, so this goes through the engine that makes them."""
    signals = bed(montage)
    channels = [Channel(f"lead {at}", signal.rate_hz, "uV", signal.role, at) for at, signal in enumerate(signals)]
    whole = [Chunk(at, 0, signal.samples[None].astype(np.float32)) for at, signal in enumerate(signals)]
    edges_s = np.sort(np.random.default_rng(0).uniform(0, SECONDS, 150))
    check_chunking(
        lambda: Engine(channels, models=[], hypnogram=Hypnogram(STAGES)),
        [[whole], cut(whole, channels, edges_s)],
        Engine.process,
        lambda engine: [*engine.finish(), engine.summary(complete=True)],
    )


@each_montage
def test_changing_the_future_leaves_the_past(montage):
    signals = bed(montage)
    changed = [Signal(signal.role, signal.rate_hz, signal.samples.copy()).set(200, 300, np.nan) for signal in signals]
    channels = [Channel(f"lead {at}", signal.rate_hz, "uV", signal.role, at) for at, signal in enumerate(signals)]

    def pieces(signals):
        whole = [Chunk(at, 0, signal.samples[None].astype(np.float32)) for at, signal in enumerate(signals)]
        return cut(whole, channels, [200])

    def make():
        return Engine(channels, models=[], hypnogram=Hypnogram(STAGES))

    check_causality(make, pieces(signals), pieces(changed), feed_engine, shared=1)


@each_montage
def test_saving_and_restoring_at_every_frame_equals_an_unbroken_run(montage):
    blocks = blocks_of(bed(montage))
    check_restore(lambda: suite_for(bed(montage)), blocks, feed, finish, breaks=range(len(blocks)))


@each_montage
def test_any_size_of_block_gives_the_same_output(montage):
    blockings = [blocks_of(bed(montage), n_frames) for n_frames in (1, 2, 7, 60)]
    check_chunking(lambda: suite_for(bed(montage)), blockings, feed, finish)


def test_the_state_stays_small():
    signals = [Signal(signal.role, signal.rate_hz, np.tile(signal.samples, 8)) for signal in bed("all")]
    suite = suite_for(signals)
    for block in blocks_of(signals, 60):
        findings_in(suite, block, ["N2"] * int(block.end_s // 30))
    assert len(state_to_bytes(suite.state())) < 20_000


@pytest.mark.parametrize(("options", "supine_s"), [({}, 0), ({"supine_code": 0}, 30), ({"supine_code": 3}, 70)])
@pytest.mark.parametrize("rate_hz", [1 / 30, 1, 16])
def test_supine_time_follows_the_devices_code(rate_hz, options, supine_s):
    position = constant(Role.POSITION, 3, 120, rate_hz=rate_hz).set(30, 30, 0)
    assert detect(position, constant(Role.OTHER, 0, 100), **options).total("supine_s") == supine_s


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10_000),
    rate_hz=st.sampled_from([0.05, 0.25, 1, 7.3, 50, 487.5]),
    seconds=st.floats(0.01, 300),
    gain=st.sampled_from([0, 1e-12, 1, 50, 1e13]),
)
def test_any_input_gives_finite_measures_and_settled_events(seed, rate_hz, seconds, gain):
    random, signals = np.random.default_rng(seed), []
    for role in Role:
        signal = constant(role, 0, seconds, rate_hz=100 if role is Role.EEG else rate_hz)
        bursts = random.choice([0, 0.4, 1, 1, 1, 9], 100)[(signal.times_s // random.uniform(3, 20)).astype(int)]
        signal.samples = gain * bursts * (np.sin(signal.times_s * 1.6) + random.normal(0, 0.3, len(bursts)))
        signals.append(signal.set(random.uniform(0, 300), random.exponential(10), np.nan))
    detected = detect(*signals, stages=list(random.choice(["W", "N2", "N2", "REM", "?"], 10)))
    assert len(detected.measures) == np.ceil(min(len(signal.samples) / signal.rate_hz for signal in signals) / 10)


def test_rejecting_the_only_desaturation_of_a_found_hypopnea_lowers_the_ahi():
    signals = [breathing((240, 1), (20, 0.5), (940, 1)), spo2(1200, (280, 4))]
    channels = [Channel(f"lead {at}", signal.rate_hz, "", signal.role, at) for at, signal in enumerate(signals)]
    engine = Engine(channels, models=[], hypnogram=Hypnogram(["N2"] * 40))
    results = engine.process(Chunk(at, 0, signal.samples[None].astype(np.float32)) for at, signal in enumerate(signals))
    (fall,) = of_kind(results, Event, event="desaturation", status="confirmed")
    assert engine.summary().indices["ahi"] == pytest.approx(3, abs=0.2)
    engine.apply(Rejection(event_id=fall.id))
    assert engine.summary().indices["ahi"] == 0
