"""From the architecture that a card names to the class that runs it."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from .card import Card
from .interface import SignalModel

Weights = dict[str, np.ndarray]

# Architecture -> module and class, imported only when used. A card can name nothing but these.
# The class takes (card, weights, device), and raises KeyError or ValueError when the weights do not fit the card.
ARCHITECTURES = {
    "fused-lstm": (".stager.model", "Stager"),
    "lstm-fusion": (".papers.lstm_fusion", "LstmFusion"),
    "rodent-lstm": (".papers.rodent_lstm", "RodentLstm"),
    "hierarchical-crnn": (".papers.hierarchical_crnn", "HierarchicalCrnn"),
    "cap-phase": (".papers.hierarchical_crnn", "CapPhaseCrnn"),
    "ftc2": (".papers.ftc2", "Ftc2"),
    "morlet-bigru": (".papers.morlet_bigru", "MorletBigru"),
}


def model_class(architecture: str) -> Callable[[Card, Weights, str], SignalModel]:
    module, name = ARCHITECTURES[architecture]
    return getattr(import_module(module, __package__), name)
