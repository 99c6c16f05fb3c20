"""Puts a model on its device. Apple's GPU is not safe to use from several threads, so one thread does all its work."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from copy import deepcopy
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from ..core.state import State, Stateful
from .device import build_on_device, torch_gpus
from .interface import Prediction, SignalModel

Value = TypeVar("Value")

_NOTICES = "device_notices"  # an attribute of a placed model


def place(
    build: Callable[[str], SignalModel],
    device: str,
    *,
    find_gpus: Callable[[], Sequence[str]] = torch_gpus,
    library: str = "torch",
) -> SignalModel:
    """The model that `build` makes for the device that the user's choice comes to."""

    def build_safely(on: str) -> SignalModel:
        if on != "mps":
            return build(on)
        return cast(SignalModel, _mps_thread.call(lambda: _OnMpsThread(build(on))))

    model, notices = build_on_device(device, build_safely, find_gpus=find_gpus, library=library)
    setattr(model, _NOTICES, [f"{model.card.name}: {notice}" for notice in notices])
    return model


def device_notices(model: SignalModel) -> list[str]:
    """What the log of each night should say about where this model runs."""
    return getattr(model, _NOTICES, [])


class _OneThread:
    """Unlike an executor's, its thread is a daemon: a model that hangs does not delay the exit."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="mps", daemon=True)
        self._starting = threading.Lock()

    def call(self, function: Callable[[], Value]) -> Value:
        with self._starting:
            if self._thread.ident is None:
                self._thread.start()
        future: Future[Value] = Future()
        self._calls.put((function, future))
        return future.result()

    def _serve(self) -> None:
        while True:
            function, future = self._calls.get()
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)


_mps_thread = _OneThread()


class _SavedMemory(Stateful):
    """A memory's fields as plain arrays, which any thread may read, save or restore without waiting for the GPU."""

    def __init__(self, saved: State) -> None:
        self.restore(saved)

    def state(self) -> State:
        return deepcopy(vars(self))

    def restore(self, state: State) -> None:
        vars(self).update(deepcopy(state))


class _OnMpsThread:
    """Stands in for a model, with the same `step...` methods."""

    def __init__(self, model: SignalModel) -> None:
        self.card = model.card
        self._model = model
        self._blank = model.new_memory().state()
        for name in dir(model):
            if name.startswith("step"):
                setattr(self, name, partial(self._hand_over, getattr(model, name)))

    def new_memory(self) -> Stateful:
        return _SavedMemory(self._blank)

    def _hand_over(
        self, step: Callable[..., list[Prediction]], saved: Sequence[Stateful], windows: Any
    ) -> list[Prediction]:
        def run() -> list[Prediction]:
            memories = {each: self._model.new_memory() for each in set(saved)}
            for each, memory in memories.items():
                memory.restore(each.state())
            predictions = step([memories[each] for each in saved], windows)
            for each, memory in memories.items():
                each.restore(memory.state())
            return predictions

        return _mps_thread.call(run)
