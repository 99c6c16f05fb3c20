"""Good and bad EEG leads, and which of them are read."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from somnoscope import Channel, Chunk, Engine, Estimate, Event
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm, Notice, Window
from support.sleepers import agreement, eeg, of_kind, stager, stages
from support.steps import check_block_sizes, check_restore, cut, feed_engine

RATE = 128
N_SAMPLES = len(eeg())
HALF = 1080 * RATE


def loose(seed=0, *, from_sample=0, to_sample=N_SAMPLES):
    """EEG under the noise of a bad contact, whose spectrum is flatter than the brain's."""
    noise = sosfilt(butter(1, 8, fs=RATE, output="sos"), np.random.default_rng(seed).normal(0, 150, N_SAMPLES))
    noise[:from_sample] = 0
    noise[to_sample:] = 0
    return eeg() + noise


def bed(leads, *, rate_hz=RATE, units=None):
    channels = [Channel(label, rate_hz, (units or {}).get(label, "uV"), Role.EEG) for label in leads]
    return channels, [Chunk(0, 0, np.array(list(leads.values()), np.float32))]


def score(leads, **options):
    channels, chunks = bed(leads, **options)
    return Engine(channels, models=[stager()]).process(chunks)


def leads_read(results):
    return [set(estimate.leads) for estimate in of_kind(results, Estimate)]


def assert_all_good(results):
    for window in of_kind(results, Window):
        assert set(window.quality.values()) == {"good"} and not window.doubtful, window.onset_s


@cache
def alone():
    return score({"C4-M1": eeg()})


def test_the_only_good_lead_of_eight_is_found_and_named():
    labels = ["C4-M1", "C3-M2", "F4-M1", "F3-M2", "Fz-M1", "O1-M2", "O2-M1"]
    results = score({label: loose(seed)[:HALF] for seed, label in enumerate(labels)} | {"Oz-M1": eeg()[:HALF]})
    # Wake has a flat spectrum itself, so at first the noisy leads pass for good ones at another gain.
    assert all(leads == {"Oz-M1"} for leads in leads_read(results)[12:])
    assert agreement(stages(results), stages(alone())[:36]) >= 0.9
    assert {event.channel for event in of_kind(results, Event, event="spindle")} == {"Oz-M1"}
    last = of_kind(results, Window)[-1]
    assert last.eeg == "Oz-M1"
    assert all(last.quality[label] == "noisy" or label in last.doubtful for label in labels)
    first, *_, latest = of_kind(results, Notice)
    assert first.text.startswith("Staging begins with ") and latest.text.endswith(" with Oz-M1.")


def test_a_spare_takes_over_with_its_own_past_from_leads_that_come_loose():
    leads = {"C4-M1": loose(1, from_sample=HALF), "C3-M2": loose(2, from_sample=HALF), "F4-M1": eeg() * 3}
    results = score(leads)
    read = leads_read(results)
    assert all(each == {"C4-M1", "C3-M2"} for each in read[:105])
    assert all(each == {"F4-M1"} for each in read[112:])
    assert agreement(stages(results)[39:], stages(alone())[39:]) >= 0.9
    assert of_kind(results, Notice)[-1].text == "Staging goes on without C4-M1, C3-M2, with F4-M1."
    assert {alarm.text.split()[0] for alarm in of_kind(results, Alarm, active=True)} == {"C4-M1", "C3-M2"}


def test_a_reseated_lead_is_good_within_a_minute_and_is_read_again():
    results = score({"C4-M1": loose(to_sample=300 * RATE), "F4-M1": eeg("EEG F4-M1")})
    windows = of_kind(results, Window)
    assert windows[29].contact["C4-M1"][1] > 5 * windows[33].contact["C4-M1"][1]
    assert_all_good(windows[36:])
    assert leads_read(results)[-1] == {"C4-M1", "F4-M1"}
    assert len(of_kind(results, Notice)) == 1


def test_movement_in_all_leads_costs_no_lead_and_no_epoch():
    spans = {"from_sample": HALF, "to_sample": HALF + 180 * RATE}
    results = score({"C4-M1": loose(1, **spans), "C3-M2": loose(2, **spans)})
    assert "?" not in stages(results) and not of_kind(results, Alarm)


@pytest.mark.parametrize(("gain", "unit"), [(10, "uV"), (0.2, "uV"), (1e-6, ""), (37, "")])
def test_a_good_lead_stays_good_at_another_gain_or_in_an_unknown_unit(gain, unit):
    results = score({"C4-M1": eeg()[:HALF] * gain, "F4-M1": eeg("EEG F4-M1")[:HALF]}, units={"C4-M1": unit})
    assert_all_good(results)
    assert of_kind(results, Window)[-1].uncalibrated == (() if unit else ("C4-M1",))


def test_the_quiet_forehead_leads_of_a_headband_cast_no_doubt_on_its_ear_leads():
    central, frontal = eeg()[:HALF], eeg("EEG F4-M1")[:HALF]
    results = score({"TP9": central, "AF7": 0.4 * frontal, "AF8": 0.5 * frontal, "TP10": frontal})
    assert_all_good(results)
    assert all(leads and leads <= {"TP9", "TP10"} for leads in leads_read(results))


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(256, 50), (256, 60), (128, 60), (100, 60)])
def test_hum_is_measured_and_is_no_fault_in_itself(rate_hz, mains_hz):
    central, frontal = (eeg(label, rate_hz=rate_hz)[: 300 * rate_hz] for label in ("EEG C4-M1", "EEG F4-M1"))
    hum = 200 * np.sqrt(2) * np.sin(2 * np.pi * mains_hz * np.arange(len(central)) / rate_hz)
    results = score({"C4-M1": central + hum, "F4-M1": frontal}, rate_hz=rate_hz)
    assert_all_good(results)
    contact = of_kind(results, Window)[-1].contact
    assert contact["C4-M1"][0] == pytest.approx(200, rel=0.05) and contact["F4-M1"][0] < 10


@pytest.mark.slow
def test_block_sizes_and_restores_change_nothing_across_changes_of_lead():
    spans = [{"from_sample": first_s * RATE, "to_sample": (first_s + 120) * RATE} for first_s in (60, 150)]
    leads = {"C4-M1": loose(1, **spans[0]), "C3-M2": loose(2, **spans[1]), "F4-M1": eeg("EEG F4-M1")}
    channels, chunks = bed({label: samples[: 400 * RATE] for label, samples in leads.items()})
    pieces = cut(chunks, channels, list(range(10, 400, 10)))

    def make():
        return Engine(channels, models=[stager()])

    def feed(engine, some):
        # The network's last digits depend on how many windows it gets at a time.
        return [result.model_dump(exclude={"probabilities"}) for result in feed_engine(engine, some)]

    assert len({frozenset(leads) for leads in leads_read(feed_engine(make(), pieces))}) >= 3
    check_block_sizes(make, pieces, feed, sizes=(1, 7))
    check_restore(make, pieces, lambda engine, piece: feed_engine(engine, [piece]), breaks={2, 10, 19, 30})
    whole, single = (make(), make())
    at_once = of_kind(feed_engine(whole, pieces), Estimate)
    in_turn = of_kind([result for piece in pieces for result in feed_engine(single, [piece])], Estimate)
    for one, other in zip(at_once, in_turn, strict=True):
        assert one.probabilities == pytest.approx(other.probabilities, abs=1e-4)
