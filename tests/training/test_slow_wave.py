import numpy as np
import pytest

from somnoscope.core.records import CueResponse
from somnoscope.processor.cueing.slow_wave import shipped_coefficients
from somnoscope.training.slow_wave import fit, people_in, read_runs
from support.cue_beds import cued, pieces


def test_cues_on_real_deep_sleep_fall_near_the_peak(real_data):
    """A floor, and no validation: this person is among those of the fit."""
    run = max(read_runs(real_data / "fragments" / "ucddb015.npz"), key=len)
    records = cued(pieces(run, step_s=600))
    phases_deg = np.array([record.phase_deg for record in records if isinstance(record, CueResponse)])
    assert len(phases_deg) > 3 * len(run) / 128 / 60
    assert np.mean(np.abs(phases_deg) <= 45) > 0.8


@pytest.mark.slow
def test_the_shipped_coefficients_are_what_the_recipe_gives(real_data):
    fitted = fit([read_runs(path) for path in people_in(real_data)])
    np.testing.assert_allclose(shipped_coefficients().taps, fitted.taps, atol=1e-3)
