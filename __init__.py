"""Somnoscope: a sleep monitor that scores the night while it happens.

The names below are the whole public Python API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.scored_night import ScoredNight
    from .api.scoring import score
    from .core.channels import Channel, Role
    from .core.chunks import Chunk
    from .core.declarations import AlarmType, EventType, Index, Vital
    from .core.errors import InputError
    from .core.records import Alarm, Epoch, Estimate, Event
    from .formats.hypnograms.reading import read_hypnogram
    from .formats.recording import Recording
    from .models.disorder_model import load_disorder_model
    from .models.folder import load_model
    from .models.own.wrapping import wrap_model
    from .processor.analyses.analysis import Analysis, Findings
    from .processor.engine import Engine
    from .processor.signal.block import Block, Lead, Trace
    from .processor.summary.night_so_far import NightSoFar
    from .transport.clients import LiveCue, MarkerSender, listen
    from .transport.event_stream import SignalState
    from .transport.stage_stream import subscribe

__all__ = [
    "Alarm",
    "AlarmType",
    "Analysis",
    "Block",
    "Channel",
    "Chunk",
    "Engine",
    "Epoch",
    "Estimate",
    "Event",
    "EventType",
    "Findings",
    "Index",
    "InputError",
    "Lead",
    "LiveCue",
    "MarkerSender",
    "NightSoFar",
    "Recording",
    "Role",
    "ScoredNight",
    "SignalState",
    "Trace",
    "Vital",
    "listen",
    "load_disorder_model",
    "load_model",
    "read_hypnogram",
    "score",
    "subscribe",
    "wrap_model",
]

_HOMES = {
    "Alarm": ".core.records",
    "AlarmType": ".core.declarations",
    "Analysis": ".processor.analyses.analysis",
    "Block": ".processor.signal.block",
    "Channel": ".core.channels",
    "Chunk": ".core.chunks",
    "Engine": ".processor.engine",
    "Epoch": ".core.records",
    "Estimate": ".core.records",
    "Event": ".core.records",
    "EventType": ".core.declarations",
    "Findings": ".processor.analyses.analysis",
    "Index": ".core.declarations",
    "InputError": ".core.errors",
    "Lead": ".processor.signal.block",
    "LiveCue": ".transport.clients",
    "MarkerSender": ".transport.clients",
    "NightSoFar": ".processor.summary.night_so_far",
    "Recording": ".formats.recording",
    "Role": ".core.channels",
    "ScoredNight": ".api.scored_night",
    "SignalState": ".transport.event_stream",
    "Trace": ".processor.signal.block",
    "Vital": ".core.declarations",
    "listen": ".transport.clients",
    "load_disorder_model": ".models.disorder_model",
    "load_model": ".models.folder",
    "read_hypnogram": ".formats.hypnograms.reading",
    "score": ".api.scoring",
    "subscribe": ".transport.stage_stream",
    "wrap_model": ".models.own.wrapping",
}


if not TYPE_CHECKING:  # so that a type checker reports a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
