import numpy as np
import pytest
from scipy.signal import resample_poly

from somnoscope import Channel, Chunk, Engine, Recording
from somnoscope.core.channels import Role
from somnoscope.core.records import Alarm, Window
from somnoscope.processor.front_end import FrontEnd
from somnoscope.processor.settings import Settings
from support.sleepers import eeg, of_kind, simulated


def ecg(rate_hz=256):
    """Two minutes of the simulator's, in µV."""
    return resample_poly(eeg("ECG", rate_hz=256)[: 256 * 121].astype(float), round(rate_hz * 20), 256 * 20)


def hum(samples, rate_hz, mains_hz):
    return np.sin(2 * np.pi * mains_hz * np.arange(len(samples)) / rate_hz)


def grades_in(channels, chunks):
    results = Engine(channels, models=[]).process(chunks)
    return {window.quality["ECG"] for window in of_kind(results, Window)}, results


def grades(samples, rate_hz):
    return grades_in([Channel("ECG", rate_hz, "", Role.ECG)], [Chunk(0, 0, samples[None].astype(np.float32))])[0]


def noise(samples):
    return np.random.default_rng(0).normal(size=len(samples))


def test_a_flat_ecg_beside_a_good_eeg_raises_the_alarm_until_it_beats_again():
    rows = np.array([eeg(), eeg("ECG")])[:, : 128 * 300]
    rows[1, 128 * 60 : 128 * 180] = 0
    channels = [Channel("EEG", 128, "uV", Role.EEG), Channel("ECG", 128, "uV", Role.ECG)]
    raised, cleared = of_kind(grades_in(channels, [Chunk(0, 0, rows)])[1], Alarm, alarm="poor_lead")
    assert (raised.text, raised.time_s, raised.active) == ("ECG is flat", 90, True)
    assert (cleared.time_s, cleared.active) == (210, False)


@pytest.mark.parametrize("rate_hz", [64, 128, 487.55, 2048])
@pytest.mark.parametrize("gain", [1e-6, -1e3])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda x, rate_hz: x, "good"),
        (lambda x, rate_hz: x + 2000 * hum(x, rate_hz, 50.03) + 50_000 + 3000 * hum(x, rate_hz, 0.3), "good"),
        (lambda x, rate_hz: x * np.nan, "missing"),
        (lambda x, rate_hz: 0 * x + 7, "flat"),
        (lambda x, rate_hz: np.clip(x * 100, -500, 500), "clipped"),
        (lambda x, rate_hz: noise(x), "noisy"),
        (lambda x, rate_hz: noise(x) + 900 * hum(x, rate_hz, 0.27), "noisy"),
        (lambda x, rate_hz: noise(x) + 900 * hum(x, rate_hz, 59.97), "noisy"),
        (lambda x, rate_hz: hum(x, rate_hz, 50.03), "noisy"),
    ],
    ids=["clean", "under hum and drift", "missing", "flat", "clipped", "noise", "drift", "noise and hum", "hum"],
)
def test_the_grade_follows_the_shape_at_any_rate_and_gain(change, expected, gain, rate_hz):
    assert grades(gain * change(ecg(rate_hz), rate_hz), rate_hz) == {expected}


@pytest.mark.parametrize("rate_hz", [1, 25])
def test_an_ecg_too_slow_to_show_beats_can_still_be_flat(rate_hz):
    assert grades(ecg(rate_hz), rate_hz) == {"good"}
    assert grades(0 * ecg(rate_hz), rate_hz) == {"flat"}


@pytest.mark.parametrize("speed", [0.4, 2.5])
def test_a_slow_or_racing_heart_is_a_good_signal(speed):
    assert grades(ecg(), 256 * speed) == {"good"}


def test_the_simulated_ecg_is_good_and_stays_as_it_was_sent():
    recording = Recording(simulated())
    whole = recording.read(0, recording.duration_s)
    front = FrontEnd(recording.channels, [], Settings(), 0)
    front.receive(whole)
    traces = [block.of(Role.ECG)[0] for block in front.blocks()]
    assert all(trace.good.all() for trace in traces)
    sent = whole[0].samples[traces[0].lead.channel]
    np.testing.assert_array_equal(np.concatenate([trace.samples for trace in traces]), sent)


@pytest.mark.parametrize("name", ["ecg.edf", "full-montage.edf"])
def test_real_ecgs_are_good(real_data, name):
    recording = Recording(real_data / "samples" / name)
    assert grades_in(recording.channels, recording.read(0, recording.duration_s))[0] == {"good"}
