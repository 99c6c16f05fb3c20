"""A model folder whose network is an ONNX file, run by ONNX Runtime."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..card import Card
from ..failures import cause_of
from ..interface import SignalModel
from ..placement import place
from .card import checked_card
from .model import OwnModel, inputs_by_rate, n_samples

ONNX_ARCHITECTURE = "onnx"
ONNX_FILE = "model.onnx"

Node = Any  # an input or output of a session, with `name`, `type` and `shape`

_PROVIDERS = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider", "mps": "CoreMLExecutionProvider"}
_DTYPES = {
    "tensor(float)": np.float32,
    "tensor(double)": np.float64,
    "tensor(float16)": np.float16,
    "tensor(int32)": np.int32,
    "tensor(int64)": np.int64,
    "tensor(bool)": np.bool_,
}
_ONLY_FATAL_MESSAGES = 4  # its errors also arrive as exceptions


def load_onnx_model(card_path: Path, card: Card, fields: Mapping[str, Any], device: str) -> SignalModel:
    """`card` was made from `fields`, the content of `card_path`."""
    card = checked_card(card, fields, source=str(card_path), network_keys=("output", "scores", "state"))
    path = card_path.with_name(ONNX_FILE)
    if not path.is_file():
        raise InputError(f"{path} is missing; save the network under that name")
    runtime = _runtime()

    def build(on: str) -> SignalModel:
        session = _session(runtime, path, on)
        try:
            network = _Graph(session, card)
        except ValueError as error:
            raise InputError(f"{path} does not fit its card: {error}") from None
        return OwnModel(card, network, groups=network.groups, first_state=network.first_state)

    def find_gpus() -> list[str]:
        return [gpu for gpu in ("cuda", "mps") if _PROVIDERS[gpu] in runtime.get_available_providers()]

    return place(build, device, find_gpus=find_gpus, library="ONNX Runtime")


def _runtime() -> ModuleType:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or it reports to its maker; this is read on import
    try:
        import onnxruntime
    except ImportError:
        raise InputError(
            "an ONNX model needs ONNX Runtime; run `pip install onnxruntime`, or onnxruntime-gpu for CUDA"
        ) from None
    onnxruntime.disable_telemetry_events()  # on Windows
    return onnxruntime


def _session(runtime: ModuleType, path: Path, device: str) -> Any:
    options = runtime.SessionOptions()
    options.log_severity_level = _ONLY_FATAL_MESSAGES
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # windows are seconds apart
    if (n_threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        options.intra_op_num_threads = int(n_threads)
    providers = list(dict.fromkeys([_PROVIDERS[device], _PROVIDERS["cpu"]]))
    try:
        session = runtime.InferenceSession(str(path), options, providers=providers)
    except Exception as error:  # its errors have no common class
        raise InputError(f"ONNX Runtime cannot load {path} ({cause_of(error)}); export the network again") from error
    if _PROVIDERS[device] not in session.get_providers():  # it takes the CPU without raising
        raise InputError(f"ONNX Runtime could not start its {_PROVIDERS[device]}")
    session.disable_fallback()
    return session


class _Graph:
    """A session as a `Network`. Raises ValueError when the graph does not fit the card."""

    def __init__(self, session: Any, card: Card) -> None:
        self._session = session
        inputs = {node.name: node for node in session.get_inputs()}
        outputs = [node.name for node in session.get_outputs()]
        state = _state_names(card, list(inputs), outputs)
        self._outputs = [_scores_name(card, [name for name in outputs if name not in state.values()]), *state.values()]
        self._state_inputs = list(state)
        self.first_state = [_zeros(inputs[name]) for name in state]
        signal_nodes = [node for name, node in inputs.items() if name not in state]
        self.groups = _groups(card, signal_nodes)
        self._signal_inputs = [
            (node.name, _dtype(node), _layout(node, len(group), n_samples(card, card.inputs[group[0]])))
            for node, group in zip(signal_nodes, self.groups, strict=True)
        ]

    def __call__(self, *arrays: np.ndarray) -> Any:
        n_signals = len(self._signal_inputs)
        feed = dict(zip(self._state_inputs, arrays[n_signals:], strict=True))
        for (name, dtype, layout), array in zip(self._signal_inputs, arrays[:n_signals], strict=True):
            feed[name] = np.ascontiguousarray(np.einsum(f"bls->{layout}", array), dtype)
        answers = self._session.run(self._outputs, feed)
        return answers if self._state_inputs else answers[0]


def _state_names(card: Card, inputs: Sequence[str], outputs: Sequence[str]) -> dict[str, str]:
    """Each input of state, and the output that gives its next value."""
    state = card.network.get("state", {})
    if not isinstance(state, dict) or not all(name in inputs and new in outputs for name, new in state.items()):
        raise ValueError(f"network.state must map some of its inputs {list(inputs)} to its outputs {list(outputs)}")
    if len(set(state.values())) < len(state):
        raise ValueError("network.state names one output twice; give each input its own")
    return state


def _scores_name(card: Card, outputs: Sequence[str]) -> str:
    name = card.network.get("scores", outputs[0] if len(outputs) == 1 else None)
    if name not in outputs:
        raise ValueError(
            f"it has the outputs {list(outputs)}; name the scores in network.scores, and any state in network.state"
        )
    return name


def _groups(card: Card, nodes: Sequence[Node]) -> list[list[int]]:
    by_rate = inputs_by_rate(card)
    if len(nodes) == len(by_rate):
        return by_rate
    if len(nodes) == len(card.inputs):
        return [[at] for at in range(len(nodes))]
    raise ValueError(
        f"it has the inputs {[node.name for node in nodes]} for {len(card.inputs)} lead(s) at {len(by_rate)} rate(s); "
        "give it one for each rate or one for each lead, and name any state in network.state"
    )


def _layout(node: Node, n_leads: int, length: int) -> str:
    """The order of the node's axes, as letters: batch, leads, samples. A symbolic size fits anything."""
    sizes = {"b": 1, "l": n_leads, "s": length}
    for layout in ("bls", "bsl", "ls", *(["s"] if n_leads == 1 else [])):
        axes = zip(layout, node.shape, strict=False)
        if len(layout) == len(node.shape) and all(not isinstance(size, int) or size == sizes[at] for at, size in axes):
            return layout
    raise ValueError(
        f"its input {node.name} has the shape {node.shape}, and the card gives [1, {n_leads}, {length}]; "
        "check inputs, rate_hz, window_s and network.state"
    )


def _zeros(node: Node) -> np.ndarray:
    """A symbolic size is the batch's."""
    return np.zeros([size if isinstance(size, int) else 1 for size in node.shape], _dtype(node))


def _dtype(node: Node) -> type:
    if node.type not in _DTYPES:
        raise ValueError(f"its input {node.name} is a {node.type}; export it with float inputs")
    return _DTYPES[node.type]
