import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from somnoscope.processor.signal import sections
from support.sleepers import simulated


@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize("rate_hz", [100, 487.5, 2048])
@pytest.mark.parametrize(
    ("low_hz", "high_hz", "kind"), [(0.3, 35, "bandpass"), (11, 16, "bandpass"), (10, None, "high"), (None, 8, "low")]
)
def test_design_start_and_both_kernels_equal_scipys(order, rate_hz, low_hz, high_hz, kind):
    samples = np.random.default_rng(0).normal(50, 1, (2, 3000))
    edges_hz = (low_hz, high_hz) if kind == "bandpass" else low_hz or high_hz
    theirs = signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")
    expected, _ = signal.sosfilt(theirs, samples, zi=signal.sosfilt_zi(theirs)[:, None] * samples[:, :1])
    ours = sections.butterworth(order, low_hz, high_hz, rate_hz)
    for run in (sections.kernel(), sections._public_kernel):
        delays = sections.settled_delays(ours) * samples[:, :1, None]
        halves = [half.copy() for half in np.hsplit(samples, 2)]
        for half in halves:
            run(ours, half, delays)
        np.testing.assert_allclose(np.hstack(halves), expected, atol=1e-6)


def test_a_compiled_kernel_that_misbehaves_is_not_used(monkeypatch):
    monkeypatch.setattr(sections, "_compiled_kernel", lambda: lambda *arguments: None)
    assert sections.kernel.__wrapped__() is sections._public_kernel


def test_score_runs_without_the_slow_imports(tmp_path):
    program = """
import sys
from somnoscope.cli.main import somnoscope
somnoscope.main(["score", sys.argv[1], "--out", sys.argv[2]], standalone_mode=False)
assert not {"scipy.signal", "scipy.sparse", "scipy.linalg"} & set(sys.modules)
import scipy.signal
"""
    subprocess.run([sys.executable, "-c", program, simulated(), tmp_path], check=True)
    assert (tmp_path / "night" / "report.html").exists()
