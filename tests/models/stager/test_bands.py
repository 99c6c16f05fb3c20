import numpy as np
import scipy.signal

from somnoscope.models.stager.bands import BandPowers
from somnoscope.training.stager.design import CLASSIC_BANDS_HZ

band_powers = BandPowers(CLASSIC_BANDS_HZ, rate_hz=100, window_s=30)
NOISE = scipy.signal.lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((20, 3000)))


def tone(frequency_hz):
    return 3 * np.sin(2 * np.pi * frequency_hz * np.arange(3000) / 100)


def test_band_powers_are_those_of_the_feature_tables_up_to_a_constant():
    frequencies, density = scipy.signal.welch(NOISE, 100, "hamming", 400, 200, average="median")
    inside = [(frequencies >= low) & (frequencies <= high) for low, high in CLASSIC_BANDS_HZ]
    expected = np.log([np.trapezoid(density[:, band], frequencies[band]) for band in inside]).T
    difference = band_powers(NOISE) - expected
    difference -= difference[0, 0]
    np.testing.assert_allclose(difference[:, :4], 0, atol=1e-9)
    np.testing.assert_allclose(difference[:, 4], 0, atol=0.1)  # cutting lines also trims chance peaks


def test_a_folded_mains_harmonic_is_cut_and_a_spindle_is_not():
    with_line, with_spindle = ((band_powers(NOISE + tone(hz)) - band_powers(NOISE)).mean(axis=0) for hz in (22, 13))
    assert with_line[4] < 0.1
    assert with_spindle[3] > 2


def test_silence_has_finite_powers():
    assert np.isfinite(band_powers(np.zeros((1, 3000)))).all()


def test_overlapping_windows_have_the_powers_that_they_have_alone():
    windows = np.array([NOISE.ravel()[start : start + 3000] for start in (0, 1000, 2000, 4000, 5000, 5200, 6200)])
    sharing = BandPowers(CLASSIC_BANDS_HZ, rate_hz=100, window_s=30, hop_s=10)
    np.testing.assert_allclose(sharing(windows), [band_powers(window[None])[0] for window in windows], atol=1e-12)
