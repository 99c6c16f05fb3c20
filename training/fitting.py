"""The training loop of every network: progress, checkpoints, and a resumed run that equals an unbroken one."""

import math
import time
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from ..core.errors import InputError
from ..core.state import State
from ..models.architectures import Weights
from .progress import say, with_progress
from .run import Run

CHECKPOINT_EVERY_S = 15.0
MAX_GRADIENT_NORM = 1.0


def constant(_progress: float) -> float:
    return 1.0


def warm_then_cosine(progress: float) -> float:
    return min(0.04 + progress / 0.05, (1 + math.cos(math.pi * progress)) / 2)


def fit(
    network: nn.Module,
    optimizer: torch.optim.Optimizer,
    batch_loss: Callable[[int, np.random.Generator], Tensor],
    *,
    steps: int,
    seed: int,
    run: Run,
    label: str,
    schedule: Callable[[float], float] = constant,
) -> None:
    """Trains in place, and leaves the network in evaluation mode.

    `batch_loss` gets the step's number and its own generator, and must draw its batch from those alone. `schedule`
    scales the learning rate by the share of the steps done. `label` is shown, and must be unique within the run.
    """
    rates = [group["lr"] for group in optimizer.param_groups]
    done = 0
    mean_loss = 0.0
    if checkpoint := run.load(label):
        _restore(network, optimizer, checkpoint)
        done = checkpoint["done"]
        mean_loss = checkpoint["mean_loss"]
        say(f"{label}: resumed after step {done} of {steps}")
    network.train()
    saved_at = time.monotonic()
    for step in with_progress(range(done, steps), label):
        random = np.random.default_rng([seed, step])
        torch.manual_seed(random.integers(2**63))
        for group, rate in zip(optimizer.param_groups, rates, strict=True):
            group["lr"] = rate * schedule(step / steps)
        loss = _descend(network, optimizer, batch_loss(step, random))
        if not math.isfinite(loss):
            raise InputError(f"{label} diverged at step {step + 1}; try another --seed, or check the data")
        mean_loss += (loss - mean_loss) / min(step + 1, 100)
        if step + 1 == steps or time.monotonic() - saved_at >= CHECKPOINT_EVERY_S:
            run.save(label, _snapshot(network, optimizer) | {"done": step + 1, "mean_loss": mean_loss})
            saved_at = time.monotonic()
    network.eval()
    say(f"{label}: {steps} steps, loss {mean_loss:.3f}")


def weights_of(network: nn.Module) -> Weights:
    return {name: tensor.cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def set_weights(network: nn.Module, weights: Weights) -> None:
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def _descend(network: nn.Module, optimizer: torch.optim.Optimizer, loss: Tensor) -> float:
    optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT_NORM)
    optimizer.step()
    return loss.item()


def _snapshot(network: nn.Module, optimizer: torch.optim.Optimizer) -> State:
    moments = {
        str(parameter): {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
        for parameter, tensors in optimizer.state_dict()["state"].items()
    }
    return {"weights": weights_of(network), "moments": moments}


def _restore(network: nn.Module, optimizer: torch.optim.Optimizer, checkpoint: State) -> None:
    set_weights(network, checkpoint["weights"])
    moments = {
        int(parameter): {name: torch.tensor(array) for name, array in arrays.items()}
        for parameter, arrays in checkpoint["moments"].items()
    }
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
