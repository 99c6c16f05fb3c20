import numpy as np
import pytest

from somnoscope.core.channels import Role
from somnoscope.processor.analyses.emg import Emg
from support.analysis_beds import blocks_of, constant


@pytest.mark.parametrize(("frequency_hz", "passed"), [(9.3, False), (10.7, True), (93, True), (107, False)])
def test_the_band_is_from_ten_to_a_hundred_hertz(frequency_hz, passed):
    (block,) = blocks_of([constant(Role.CHIN, 0, 10, rate_hz=1000).add_tone(0, 10, frequency_hz, np.pi / 2)])
    ((_, amplitude),) = Emg().process(block, block.traces)
    assert (amplitude.ticks.mean() > 0.5**0.5) == passed
