"""The shipped stager on the one real raw night, which it was never trained on."""

import numpy as np
import pytest
import scipy.signal

from somnoscope.core.channels import Channel, Role
from somnoscope.core.chunks import Chunk
from somnoscope.core.records import Epoch, Estimate
from somnoscope.formats.recording import Recording
from somnoscope.models.folder import load_model
from somnoscope.processor.engine import Engine
from somnoscope.processor.setup import Setup
from somnoscope.training.evaluate_folder import evaluate

pytestmark = pytest.mark.slow


def results_of(samples, rate_hz=128, unit="uV"):
    engine = Engine([Channel("C3-A2", rate_hz, unit, Role.EEG)])
    return engine.process([Chunk(0, 0, samples[None].astype(np.float32))]) + engine.finish()


def stages_of(results):
    return np.array([result.stage for result in results if isinstance(result, Epoch)])


def hum(eeg, frequency_hz):
    return 200 * np.sin(2 * np.pi * frequency_hz * np.arange(len(eeg)) / 128)


@pytest.fixture(scope="module")
def eeg(real_data):
    recording = Recording(real_data / "nights" / "ucddb018.edf")
    return recording.read(0, recording.duration_s)[0].samples[0].astype(float)


@pytest.fixture(scope="module")
def results(eeg):
    return results_of(eeg)


@pytest.mark.parametrize(("piece_s", "floor"), [(None, 0.84), (1800, 0.79)])
def test_it_agrees_with_the_expert(real_data, piece_s, floor):
    assert evaluate(real_data / "nights", load_model("stager"), Setup(), piece_s=piece_s).figures()["kappa"] > floor


def test_another_labs_eeg_is_not_unfamiliar(results):
    assert np.mean([result.unfamiliar for result in results if isinstance(result, Estimate)]) < 0.02


CHANGES = {
    "half gain": lambda eeg: (eeg / 2,),
    "double gain": lambda eeg: (eeg * 2,),
    "inverted": lambda eeg: (-eeg,),
    "in volts": lambda eeg: (eeg / 1e6, 128, "V"),
    "256 Hz": lambda eeg: (scipy.signal.resample_poly(eeg, 2, 1), 256),
    "50 Hz hum": lambda eeg: (eeg + hum(eeg, 50),),
    "60 Hz hum": lambda eeg: (eeg + hum(eeg, 60),),
    "50 Hz": lambda eeg: (scipy.signal.resample_poly(eeg, 25, 64), 50),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_amplifier_does_not_matter(eeg, results, change):
    kept = np.mean(stages_of(results_of(*CHANGES[change](eeg))) == stages_of(results))
    print(f"{change}: {kept:.1%} of the stages kept")
    assert kept >= 0.95
