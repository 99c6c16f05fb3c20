import numpy as np
import pytest

from somnoscope.processor.cueing.slow_wave import shipped_coefficients
from somnoscope.training.slow_wave import fit, people_in, read_runs


@pytest.mark.slow
def test_the_shipped_coefficients_are_what_the_recipe_gives(real_data):
    fitted = fit([read_runs(path) for path in people_in(real_data)])
    np.testing.assert_allclose(shipped_coefficients().taps, fitted.taps, atol=1e-3)
