"""Time on the back."""

import numpy as np

from ...core.channels import Role
from ...core.state import Stateful
from ..signal.frame import Frame


class Position(Stateful):
    """Devices code positions in different ways, so the code for supine is an option."""

    state_fields = ("share",)

    def __init__(self, *, supine_code: float | None) -> None:
        self.supine_code = supine_code
        self.share = 0.0  # held through frames without a sample, since position may come once an epoch

    def process(self, frame: Frame) -> dict[str, float]:
        samples = frame.of(Role.POSITION)[0].samples
        if len(samples) and self.supine_code is not None:
            self.share = int(np.count_nonzero(np.abs(samples - self.supine_code) < 0.5)) / len(samples)
        return {"supine_s": round(self.share * (frame.end_s - frame.onset_s), 1)} if self.share else {}
