import numpy as np
import pytest
from scipy import signal

from somnoscope.processor.signal.filters import SectionFilter, band_pass_sections
from somnoscope.processor.signal.mains import MainsNotch
from somnoscope.processor.signal.resampling import Resampler
from support.sleepers import eeg
from support.steps import check_block_sizes, check_causality, check_restore

NOISE = np.random.default_rng(0).normal(size=(2, 7680))


def tone(frequency_hz, rate_hz, seconds=30, delay_s=0.0):
    return np.cos(2 * np.pi * frequency_hz * (np.arange(round(seconds * rate_hz)) / rate_hz - delay_s))[None]


def filtered(step, frames):
    return np.split(step.process(np.hstack(frames)), len(frames), axis=1)


def notched(step, frames):
    edges = np.arange(len(frames) + 1) * frames[0].shape[1]
    return np.split(step.process(np.hstack(frames), edges), len(frames), axis=1)


def resampled(step, frames):
    return np.split(step.process(np.hstack(frames), np.arange(len(frames) + 1) * 10.0), len(frames), axis=1)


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
    *_, last = [notched(notch, [frame])[0] for frame in np.split(noise + 100 * tone(mains_hz, rate_hz), 3, axis=1)]
    assert notch.mains_hz == mains_hz
    assert 0.8 < last.std() < 1.2


@pytest.mark.parametrize("rate_hz", [50, 64])
def test_sleep_rhythms_do_not_pass_for_folded_hum(rate_hz):
    clean, notch = signal.resample_poly(eeg().astype(float), rate_hz, 128), MainsNotch(None, rate_hz, 1)
    notched(notch, clean.reshape(-1, 1, 10 * rate_hz))
    assert notch.mains_hz is None


def test_a_set_frequency_is_notched_with_its_harmonic():
    hum = tone(60, 256) + tone(120, 256)
    assert np.abs(notched(MainsNotch(60, 256, 1), np.split(hum, 3, axis=1))[1:]).max() < 1e-6


@pytest.mark.parametrize("rate_hz", [50, 128, 250, 305, 487.55, 2048])
def test_resampling_keeps_the_band_and_drops_what_would_fold(rate_hz):
    samples = tone(12, rate_hz) + (tone(90, rate_hz) if rate_hz > 200 else 0)
    output = Resampler(rate_hz, 100, 1).process(samples[:, : round(20 * rate_hz)], [0, 10, 20])
    expected = tone(12, 100, 20, delay_s=6 / min(100, rate_hz))
    np.testing.assert_allclose(output[:, 100:], expected[:, 100:], atol=0.02)


def humming_frames():
    """The hum changes from 50 to 60 Hz within them."""
    hum = np.hstack([9 * tone(50, 256), 90 * tone(60, 256, 90)])
    return np.split(np.tile(NOISE, 4) + hum, 12, axis=1)


@pytest.mark.parametrize(
    ("make", "feed_block"),
    [
        (lambda: SectionFilter(band_pass_sections((0.3, 35), 256), 2), filtered),
        (lambda: MainsNotch(None, 256, 2), notched),
        (lambda: Resampler(256, 100, 2), resampled),
    ],
)
def test_the_shared_step_tests(make, feed_block):
    frames = humming_frames()
    check_restore(make, [[frame] for frame in frames], feed_block, breaks={1, 2, 7})
    check_block_sizes(make, frames, feed_block)
    check_causality(make, frames, [*frames[:2], *[-frame for frame in frames[2:]]], feed_block, shared=2)


@pytest.mark.parametrize(
    "looking_ahead",
    [signal.sosfiltfilt, lambda sections, samples: signal.sosfiltfilt(sections, samples[:, ::-1])[:, ::-1]],
    ids=["zero phase", "time reversed"],
)
def test_the_shared_step_tests_catch_a_filter_that_looks_ahead(looking_ahead):
    class LookingAhead:
        def process(self, samples):
            return looking_ahead(band_pass_sections((0.3, 35), 256), samples)

    frames = humming_frames()
    with pytest.raises(AssertionError, match="the future changed the past"):
        check_causality(LookingAhead, frames, [*frames[:2], *[-frame for frame in frames[2:]]], filtered, shared=2)
    with pytest.raises(AssertionError, match="not equal"):
        check_block_sizes(LookingAhead, frames, filtered)
