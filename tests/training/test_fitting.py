import numpy as np
import pytest
import torch

from somnoscope.core.errors import InputError
from somnoscope.training import fitting
from somnoscope.training.fitting import fit, warm_then_cosine, weights_of
from somnoscope.training.run import Run


def trained(out, *, stop_at=None, scale=1.0):
    """Returns the weights and the steps that were taken."""
    torch.manual_seed(0)
    network, taken = torch.nn.Sequential(torch.nn.Linear(2, 8), torch.nn.Dropout(0.2), torch.nn.Linear(8, 1)), []

    def batch_loss(step, random):
        if step == stop_at:
            raise KeyboardInterrupt
        taken.append(step)
        inputs = torch.tensor(random.standard_normal((8, 2), np.float32))
        return scale * (network(inputs) - inputs[:, :1]).square().mean()

    optimizer = torch.optim.AdamW(network.parameters(), 0.05)
    fit(network, optimizer, batch_loss, steps=12, seed=0, run=Run(out, "same"), label="net", schedule=warm_then_cosine)
    return weights_of(network), taken


def test_a_resumed_run_equals_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "CHECKPOINT_EVERY_S", 0)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "broken", stop_at=7)
    weights, taken = trained(tmp_path / "broken")
    assert taken == [7, 8, 9, 10, 11]
    np.testing.assert_equal(weights, trained(tmp_path / "whole")[0])


def test_a_diverged_run_stops(tmp_path):
    with pytest.raises(InputError, match="diverged at step 1"):
        trained(tmp_path, scale=float("nan"))
