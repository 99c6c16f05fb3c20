import numpy as np
import pytest
from scipy import signal

from somnoscope.processor.signal.filters import SectionFilter, band_pass_sections
from somnoscope.processor.signal.mains import MainsNotch
from somnoscope.processor.signal.resampling import Resampler
from support.sleepers import eeg
from support.steps import check_causality, check_restore

NOISE = np.random.default_rng(0).normal(size=(2, 7680))


def tone(frequency_hz, rate_hz, seconds=30, delay_s=0.0):
    return np.cos(2 * np.pi * frequency_hz * (np.arange(round(seconds * rate_hz)) / rate_hz - delay_s))[None]


def test_the_band_pass_in_pieces_is_scipys_fifth_order_butterworth_in_one():
    samples = NOISE - NOISE[:, :1]
    step = SectionFilter(band_pass_sections((0.3, 35), 256), 2)
    pieces = [step.process(piece) for piece in np.split(samples, [1, 1, 700, 4000], axis=1)]
    expected = signal.sosfilt(signal.butter(5, (0.3, 35), "bandpass", fs=256, output="sos"), samples)
    np.testing.assert_allclose(np.hstack(pieces), expected, atol=1e-12)


def test_an_offset_causes_no_ringing():
    assert np.abs(SectionFilter(band_pass_sections((0.3, 35), 256), 1).process(np.full((1, 2560), 5e4))).max() < 1e-4


@pytest.mark.parametrize(
    ("mains_hz", "rate_hz"), [(50, 100), (60, 100), (50, 128), (60, 128), (60, 120), (50, 64), (60, 50), (50, 2048)]
)
def test_hum_is_found_and_removed_wherever_it_folds(mains_hz, rate_hz):
    noise = np.random.default_rng(1).normal(size=(1, 30 * rate_hz))
    notch = MainsNotch(None, rate_hz, 1)
    *_, last = [notch.process(block) for block in np.split(noise + 100 * tone(mains_hz, rate_hz), 3, axis=1)]
    assert notch.mains_hz == mains_hz
    assert 0.8 < last.std() < 1.2


@pytest.mark.parametrize("rate_hz", [50, 64])
def test_sleep_rhythms_do_not_pass_for_folded_hum(rate_hz):
    clean, notch = signal.resample_poly(eeg().astype(float), rate_hz, 128), MainsNotch(None, rate_hz, 1)
    for block in clean.reshape(-1, 1, 10 * rate_hz):
        notch.process(block)
    assert notch.mains_hz is None


def test_a_set_frequency_is_notched_with_its_harmonic():
    hum = tone(60, 256) + tone(120, 256)
    assert np.abs(MainsNotch(60, 256, 1).process(hum)[:, 2560:]).max() < 1e-6


@pytest.mark.parametrize("rate_hz", [50, 128, 250, 305, 487.55, 2048])
def test_resampling_keeps_the_band_and_drops_what_would_fold(rate_hz):
    samples = tone(12, rate_hz) + (tone(90, rate_hz) if rate_hz > 200 else 0)
    step, edges = Resampler(rate_hz, 100, 1), np.ceil(np.arange(4) * 10 * rate_hz - 1e-6).astype(int)
    output = [
        step.process(samples[:, edges[k] : edges[k + 1]], edges[k], range(1000 * k, 1000 * k + 1000)) for k in range(2)
    ]
    expected = tone(12, 100, 20, delay_s=6 / min(100, rate_hz))
    np.testing.assert_allclose(np.hstack(output)[:, 100:], expected[:, 100:], atol=0.02)


@pytest.mark.parametrize(
    ("make", "feed"),
    [
        (lambda: SectionFilter(band_pass_sections((0.3, 35), 256), 2), lambda step, block: [step.process(block)]),
        (lambda: MainsNotch(None, 256, 2), lambda step, block: [step.process(block)]),
        (lambda: Resampler(256, 100, 2), lambda step, block: [step.process(block, 0, range(1000))]),
    ],
)
def test_the_shared_step_tests(make, feed):
    blocks = np.split(NOISE + 9 * tone(50, 256), 3, axis=1)
    check_restore(make, blocks, feed, breaks={1, 2})
    check_causality(make, blocks, [*blocks[:2], -blocks[2]], feed, shared=2)
