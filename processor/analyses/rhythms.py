"""The EEG's rhythms."""

from ...core.channels import Role
from ...core.declarations import Vital
from .analysis import Analysis


class Rhythms(Analysis):
    name = "rhythms"
    label = "EEG rhythms"
    reads = (Role.EEG,)
    vitals = (Vital("depth", label="Depth", role=Role.EEG, digits=2, axis=(1, 0)),)
