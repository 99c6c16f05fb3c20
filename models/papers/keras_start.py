"""The initial weights of Keras, in which most of the papers' networks were trained."""

from torch import nn


def start_like_keras(module: nn.Module) -> None:
    """For `Module.apply`. From torch's own start, an LSTM forgets within a few of its hundreds of steps."""
    if not isinstance(module, nn.RNNBase | nn.Linear | nn.Conv1d):
        return
    for name, parameter in module.named_parameters():
        if name.startswith("weight_hh"):
            nn.init.orthogonal_(parameter)
        elif name.startswith("weight"):
            nn.init.xavier_uniform_(parameter)
        else:
            nn.init.zeros_(parameter)
            if isinstance(module, nn.LSTM) and name.startswith("bias_ih"):
                nn.init.ones_(parameter[module.hidden_size : 2 * module.hidden_size])  # the forget gate
