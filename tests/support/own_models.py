"""A user's own models: a small recurrent stager in torch, its card, and folders with ONNX files."""

import json
import warnings

import torch
from torch import nn

from somnoscope.core.stages import HUMAN_STAGES

EEG = {"role": "eeg", "rate_hz": 64, "band_hz": [0.3, 30]}
CARD = {
    "name": "mine",
    "version": "1",
    "task": "staging",
    "classes": list(HUMAN_STAGES),
    "inputs": [EEG],
    "window_s": 30,
    "hop_s": 10,
}
LOGITS = {"output": "logits"}


class RecurrentStager(nn.Module):
    """Untrained. Its weights are large, so that its stage depends on the signal and on its state."""

    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.filters = nn.Conv1d(1, 8, 16)
        self.dropout = nn.Dropout(0.5)
        self.lstm = nn.LSTM(8, 8)
        self.head = nn.Linear(8, 5, bias=False)
        with torch.no_grad():
            for weights in self.lstm.parameters():
                weights *= 4

    def forward(self, eeg, hidden, cell):
        power = self.filters(eeg).square().mean(-1).log()
        features = self.dropout(power - power.mean(-1, keepdim=True))
        output, (hidden, cell) = self.lstm(features[None], (hidden, cell))
        return 5 * self.head(output[0]), hidden, cell


def first_state():
    return [torch.zeros(1, 1, 8), torch.zeros(1, 1, 8)]


def export(folder, module, examples, card, *, inputs=None, outputs=None, **options):
    folder.mkdir(exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the exporter that needs no further package is deprecated
        names = {"input_names": inputs, "output_names": outputs}
        torch.onnx.export(module.eval(), tuple(examples), folder / "model.onnx", dynamo=False, **names, **options)
    (folder / "card.json").write_text(json.dumps(card | {"architecture": "onnx"}))
    return folder


def export_recurrent_stager(folder):
    card = CARD | {"network": LOGITS | {"state": {"h": "next_h", "c": "next_c"}}}
    examples = [torch.randn(1, 1, 30 * 64), *first_state()]
    names = {"inputs": ["eeg", "h", "c"], "outputs": ["scores", "next_h", "next_c"]}
    return export(folder, RecurrentStager(), examples, card, **names)
