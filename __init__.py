"""Somnoscope: a sleep monitor that scores the night while it happens.

The names below are the whole public Python API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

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


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
