"""The body's position, and the time on the back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.channels import Role
from ...core.declarations import Declaration
from ..signal.block import Block, Lead
from ..signal.framing import count_by_frame
from .analysis import Analysis, Findings
from .ticks import split_by_frame


class Position(Analysis):
    reads = (Role.POSITION,)
    state_fields = ("share",)

    class Settings(Analysis.Settings):
        supine_code: float | None = None  # what the channel reads on the back; devices differ, so there is no default

    settings: Settings

    def start(self, leads: Sequence[Lead]) -> None:
        self.share = 0.0  # held through frames without a sample, since position may come once an epoch

    def process(self, block: Block, findings: Sequence[Findings]) -> None:
        trace = block.of(Role.POSITION)[0]
        for found, samples in zip(findings, split_by_frame(trace), strict=True):
            codes = samples[np.isfinite(samples)]
            found.measure(position=round(float(codes[-1])) if len(codes) else None)
        if self.settings.supine_code is None:
            return
        n_supine = count_by_frame(np.abs(trace.samples - self.settings.supine_code) < 0.5, trace.edges).tolist()
        for found, count, length in zip(findings, n_supine, np.diff(trace.edges).tolist(), strict=True):
            if length:
                self.share = count / length
            found.measure(supine_s=round(self.share * found.duration_s, 1) if self.share else None)

    def declaration(self) -> Declaration:
        code = self.settings.supine_code
        labels = {} if code is None else {f"{code:g}": "Supine", "other": "Not supine"}
        return replace(super().declaration(), code_labels=labels)
