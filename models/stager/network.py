"""One member of the stager, as it is trained. `fused.py` runs all members at once."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ...core.channels import Role
from .baseline import feature_count
from .layout import Group


class Member(nn.Module):
    """An encoder for each role, averaged over that role's leads; then an LSTM, and a head that sees both."""

    def __init__(self, groups: Sequence[Group], *, n_classes: int, units: int, dropout: float = 0.0) -> None:
        super().__init__()
        widths = [units if group.role is Role.EEG else units // 2 for group in groups]
        self.encoders = nn.ModuleList(
            nn.Sequential(nn.Linear(feature_count(len(group.bands_hz)), width), nn.ReLU(), nn.Linear(width, width))
            for group, width in zip(groups, widths, strict=True)
        )
        self.lstm = nn.LSTM(sum(widths), units, batch_first=True)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(units + sum(widths), n_classes)

    def forward(self, features: Sequence[Tensor]) -> Tensor:
        """For each group (sequences, windows, leads, features) -> logits (sequences, windows, classes)."""
        pooled = []
        for encoder, leads in zip(self.encoders, features, strict=True):
            present = leads[..., :1]
            pooled.append((encoder(leads).relu() * present).sum(-2) / present.sum(-2).clamp(min=1))
        encoded = torch.cat(pooled, -1)
        remembered, _ = self.lstm(encoded)
        return self.head(torch.cat([self.dropout(remembered), encoded], -1))
