"""Somnoscope: a sleep monitor that scores the night while it happens.

The names below are the whole public Python API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.channels import Channel
    from .core.chunks import Chunk
    from .core.errors import InputError
    from .core.records import Epoch, Estimate, Event
    from .formats.hypnograms.reading import read_hypnogram
    from .formats.recording import Recording
    from .models.folder import load_model
    from .processor.engine import Engine
    from .transport.stage_stream import subscribe

__all__ = [
    "Channel",
    "Chunk",
    "Engine",
    "Epoch",
    "Estimate",
    "Event",
    "InputError",
    "Recording",
    "load_model",
    "read_hypnogram",
    "subscribe",
]

_HOMES = {
    "Channel": ".core.channels",
    "Chunk": ".core.chunks",
    "Engine": ".processor.engine",
    "Epoch": ".core.records",
    "Estimate": ".core.records",
    "Event": ".core.records",
    "InputError": ".core.errors",
    "Recording": ".formats.recording",
    "load_model": ".models.folder",
    "read_hypnogram": ".formats.hypnograms.reading",
    "subscribe": ".transport.stage_stream",
}


if not TYPE_CHECKING:  # so that a type checker reports a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
