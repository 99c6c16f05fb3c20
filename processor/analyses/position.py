"""Time on the back."""

from dataclasses import replace

from ...core.channels import Role
from ...core.declarations import Declaration
from .analysis import Analysis


class Position(Analysis):
    name = "position"
    label = "Position"
    reads = (Role.POSITION,)

    def __init__(self, supine_code: float | None = None) -> None:
        self.supine_code = supine_code

    def declaration(self) -> Declaration:
        labels = {} if self.supine_code is None else {f"{self.supine_code:g}": "Supine", "other": "Not supine"}
        return replace(super().declaration(), code_labels=labels)
