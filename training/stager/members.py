"""Trains the stager's LSTMs one by one, and joins them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from ...models.architectures import Weights
from ...models.card import Card
from ...models.stager.familiarity import fit_familiarity
from ...models.stager.layout import groups_of
from ...models.stager.network import Member
from ..fitting import fit, set_weights, warm_then_cosine, weights_of
from ..metrics import NO_LABEL
from ..run import Run
from .cold_starts import ColdStarts
from .night import Night
from .sequences import EPOCHS_PER_BATCH, Batch, Sequences

UNITS = 32

_LEARNING_RATE = 1e-2
_FINE_TUNING_RATE = 2e-3
_WEIGHT_DECAY = 0.02


@dataclass(frozen=True)
class MemberPlan:
    label: str
    seed: int
    steps: int
    start: Weights | None  # to be fine-tuned


def train_member(
    plan: MemberPlan, sources: Sequence[Sequences | ColdStarts], card: Card, run: Run, device: str
) -> Weights:
    torch.manual_seed(plan.seed)
    units = plan.start["lstm.weight_hh_l0"].shape[1] if plan.start else UNITS
    network = Member(groups_of(card), n_classes=len(card.classes), units=units).to(device)
    if plan.start:
        set_weights(network, plan.start)

    def summed_loss(batch: Batch) -> torch.Tensor:
        logits = network([torch.as_tensor(group, device=device) for group in batch.features]).flatten(0, 1)
        labels = torch.as_tensor(batch.labels, device=device).flatten()
        # A sum, since the mean of a batch without labels is NaN.
        return torch.nn.functional.cross_entropy(logits, labels, ignore_index=NO_LABEL, reduction="sum")

    def batch_loss(_step: int, random: np.random.Generator) -> torch.Tensor:
        return torch.stack([summed_loss(source.draw(random)) for source in sources]).sum() / EPOCHS_PER_BATCH

    rate = _FINE_TUNING_RATE if plan.start else _LEARNING_RATE
    optimizer = torch.optim.AdamW(network.parameters(), rate, weight_decay=_WEIGHT_DECAY, fused=device != "mps")
    fit(
        network,
        optimizer,
        batch_loss,
        steps=plan.steps,
        seed=plan.seed,
        run=run,
        label=plan.label,
        schedule=warm_then_cosine,
    )
    return weights_of(network)


def fused(members: Sequence[Weights], nights: Sequence[Night]) -> Weights:
    """The weights of a stager, to which the EEG of `nights` is familiar."""
    log_power = np.concatenate([night.log_power[0] for night in nights])
    labels = np.concatenate([night.labels for night in nights])
    present = ~np.isnan(log_power[..., 0])
    by_stage = [log_power[present & (labels == label)[:, None]] for label in range(labels.max() + 1)]
    return {name: np.stack([member[name] for member in members]) for name in members[0]} | fit_familiarity(by_stage)


def members_of(weights: Weights) -> list[Weights]:
    stacked = {name: array for name, array in weights.items() if not name.startswith("familiar.")}
    return [{name: array[member] for name, array in stacked.items()} for member in range(len(weights["head.bias"]))]
