"""Explicit state of a step, and its form on disk. Nothing is pickled."""

import json
from typing import Any, ClassVar

import numpy as np
import safetensors.numpy

State = dict[str, Any]


class Stateful:
    """A step whose whole memory is the attributes named in `state_fields`.

    They may hold None, numbers, strings, arrays, and lists or string-keyed dicts of those; or further steps, alone
    or in a list or dict, which the constructor must already have built. A tuple comes back as a list.
    """

    state_fields: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        return {name: snapshot(getattr(self, name)) for name in self.state_fields}

    def restore(self, state: State) -> None:
        for name in self.state_fields:
            setattr(self, name, restored(getattr(self, name), state[name]))


def snapshot(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, Stateful):
        return value.state()
    if isinstance(value, list | tuple):
        return [snapshot(item) for item in value]
    if isinstance(value, dict):
        return {key: snapshot(item) for key, item in value.items()}
    raise TypeError(f"a {type(value).__name__} cannot be part of a step's state")


def _holds_steps(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(_holds_steps(item) for item in (value.values() if isinstance(value, dict) else value))
    return isinstance(value, Stateful)


def restored(current: Any, saved: Any) -> Any:
    if isinstance(current, Stateful):
        current.restore(saved)
        return current
    if not _holds_steps(current):
        return snapshot(saved)
    if isinstance(current, dict):
        return {key: restored(item, saved[key]) for key, item in current.items()}
    return [restored(item, saved_item) for item, saved_item in zip(current, saved, strict=True)]


def with_row(array: np.ndarray, row: int, *, fill: float = 0) -> np.ndarray:
    """The array, or a longer copy that has this row. It grows in steps, so that adding rows one by one stays cheap."""
    if row < len(array):
        return array
    added = np.full((row + 256 + len(array) // 8 - len(array), *array.shape[1:]), fill, array.dtype)
    return np.concatenate([array, added])


def state_to_bytes(state: State) -> bytes:
    """A safetensors file: the arrays, and one more tensor with the rest as JSON."""
    tensors: dict[str, np.ndarray] = {}

    def set_aside(array: np.ndarray) -> dict[str, str]:
        name = str(len(tensors))
        tensors[name] = np.asarray(array, order="C")
        return {"$tensor": name}

    text = json.dumps(state, default=set_aside, separators=(",", ":"))
    return safetensors.numpy.save(tensors | {"json": np.frombuffer(text.encode(), np.uint8)})


def state_from_bytes(data: bytes) -> State:
    tensors = safetensors.numpy.load(data)
    return json.loads(
        tensors["json"].tobytes(), object_hook=lambda item: tensors[item["$tensor"]] if "$tensor" in item else item
    )
