"""Small stagers, feature tables and simulated nights for the tests of staging and training."""

import numpy as np
import torch

from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.models.stager.layout import groups_of
from somnoscope.models.stager.network import Member
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.training.fitting import weights_of
from somnoscope.training.stager.design import new_card
from somnoscope.training.stager.members import fused
from somnoscope.training.stager.night import Night

CARD = new_card(classes=HUMAN_STAGES, epoch_s=30.0)

# Log band powers that tell the stages apart with ease.
_STAGE_POWERS = np.array(
    [[1, 0, 1, 0, 1], [0, 0, -1, -2, -1], [2, 0, -1, 0, -3], [4, 1, -1, -2, -3], [0, 1, -2, -3, -3]]
)


def table(seed, *, n_epochs=150, subject=None):
    random = np.random.default_rng(seed)
    stages = np.repeat([0, *random.permutation(np.arange(n_epochs // 10) % 5)], 10)[:n_epochs]
    power = _STAGE_POWERS[stages][:, None] + random.normal(0, 0.2, (n_epochs, 3, 5)) + random.normal(0, 2, (3, 1))
    return {
        "subject": subject or f"person{seed}",
        "epoch": 100 + np.arange(n_epochs),
        "stage": stages.astype(np.int8),
        "band_log_power": power.astype(np.float32),
    }


def write_tables(folder, n_nights):
    folder.mkdir(exist_ok=True)
    for seed in range(n_nights):
        np.savez(folder / f"night{seed}.npz", **table(seed))
    return folder


def night(seed, **options):
    made = table(seed, **options)
    power = made["band_log_power"].astype(float)
    return Night(f"night{seed}", made["subject"], (power[:, :2], power[:, 2:, :4]), made["stage"].astype(np.int64))


def untrained_members(count):
    """The networks, and the weights of their fusion."""
    torch.manual_seed(0)
    members = [Member(groups_of(CARD), n_classes=5, units=8) for _ in range(count)]
    return members, fused([weights_of(member) for member in members], [night(0)])


def write_simulated(folder, seeds, **settings):
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        write_night(
            folder / f"sleeper{seed}.edf", NightSettings(seed=seed, **{"rate_hz": 100, "montage": "eeg", **settings})
        )
    return folder
