"""Which analyses there are: the built-in ones, and those that a user names or has installed."""

import contextlib
import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType

from pydantic import ValidationError

from ...core.declarations import Declaration
from ...core.errors import InputError
from ...core.records import NightStarted
from ...core.stages import HUMAN_STAGES
from ..summary.statistics import SLEEP
from .analysis import Analysis
from .arousals import Arousals
from .breathing.analysis import Breathing
from .cap import Cap
from .chin import Chin
from .legs import Legs
from .oximetry import Oximetry
from .position import Position
from .pulse import Pulse
from .rhythms import Rhythms
from .signal_health import SignalHealth
from .slow_waves import SlowWaves
from .spindles import Spindles

Kinds = Sequence[type[Analysis]]

ENTRY_POINT_GROUP = "somnoscope.analyses"
# Each may read what those before it have found.
BUILT_IN: Kinds = (
    *(Oximetry, Pulse, Position, Chin, Rhythms, Arousals, Spindles, SlowWaves, Cap),
    *(Breathing, Legs, SignalHealth),
)
# The page and the report list them in this order.
_SHOWN_FIRST: Kinds = (Breathing, Oximetry, Pulse, Position, Legs)
_RESERVED_NAMES = ("alarms", "cue", "format_version", "supine_code")  # of the config file


def kinds_for(users: Kinds = (), *, is_human: bool = True) -> Kinds:
    """In the order in which they run."""
    return (*(BUILT_IN if is_human else [SignalHealth]), *users)


def declarations_of(analyses: Iterable[Analysis]) -> tuple[Declaration, ...]:
    """For a night's header, in the order in which they are shown."""
    places = {kind: place for place, kind in enumerate(_SHOWN_FIRST)} | {SignalHealth: len(_SHOWN_FIRST) + 1}
    in_order = sorted(analyses, key=lambda analysis: places.get(type(analysis), len(_SHOWN_FIRST)))
    return (SLEEP, *(analysis.declaration() for analysis in in_order))


def as_declared(night: NightStarted, users: Kinds = ()) -> list[Analysis]:
    """The analyses that ran on a night, with its settings. One that no longer takes those settings is left out."""
    declared = {declaration.name: declaration for declaration in night.analyses}
    analyses = []
    for kind in kinds_for(users, is_human=set(night.stages) == set(HUMAN_STAGES)):
        if kind.name in declared:
            with contextlib.suppress(ValidationError):
                analyses.append(kind(kind.Settings.model_validate(declared[kind.name].settings)))
    return analyses


def check_analyses(users: Kinds) -> None:
    """Raises unless each is an analysis whose names are its own."""
    if not users:
        return
    for kind in users:
        if not (isinstance(kind, type) and issubclass(kind, Analysis)):
            raise InputError(f"{kind!r} is no analysis; give a subclass of somnoscope.Analysis, and not an instance")
    owners = {("name", name): "the config file" for name in _RESERVED_NAMES}
    for kind in (None, *BUILT_IN, *users):
        try:
            declared = kind().declaration() if kind else SLEEP
        except Exception as error:
            raise InputError(f"the analysis {kind and kind.__name__} is not declared properly: {error}") from None
        groups = {
            "event": declared.events,
            "index": declared.indices,
            "alarm": declared.alarms,
            "vital": declared.vitals,
        }
        for key in [("name", declared.name), *((what, each.name) for what, group in groups.items() for each in group)]:
            if key in owners:
                raise InputError(f"the {key[0]} {key[1]!r} of {declared.label} is taken by {owners[key]}; rename it")
            owners[key] = declared.label


def load_analyses(names: Sequence[str] = ()) -> Kinds:
    """Those that are installed under the entry point, and those named as `FILE.py` or `MODULE`, with any `:CLASS`."""
    from importlib.metadata import entry_points

    installed = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}
    places = [*installed.values(), *(name for name in names if name not in installed)]
    kinds = list(dict.fromkeys(kind for place in places for kind in _analyses_at(place)))
    check_analyses(kinds)
    return kinds


def describe_error(error: BaseException, file: str | None) -> str:
    """With the last line of `file` that it passed through."""
    place = ""
    trace = error.__traceback__
    while trace:
        if trace.tb_frame.f_code.co_filename == file:
            place = f" ({Path(trace.tb_frame.f_code.co_filename).name}, line {trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {error}"[:300] + place


def _analyses_at(place: str) -> Kinds:
    source, colon, class_name = place.rpartition(":")
    if not (colon and class_name.isidentifier()):  # a Windows path has a colon too
        source = place
        class_name = ""
    module = _import(source)
    kinds = {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, Analysis) and value is not Analysis
    }
    if class_name:
        if class_name not in kinds:
            raise InputError(f"{source} has no analysis {class_name}; it has {', '.join(kinds) or 'none'}")
        return [kinds[class_name]]
    own = [kind for name, kind in kinds.items() if kind.__module__ == module.__name__ and not name.startswith("_")]
    if not own:
        raise InputError(f"{source} defines no subclass of somnoscope.Analysis")
    return own


def _import(source: str) -> ModuleType:
    path = Path(source).resolve() if source.lower().endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"there is no analysis file {source}")
    try:
        return _import_file(path) if path else importlib.import_module(source)
    except Exception as error:
        cause = describe_error(error, str(path))
        raise InputError(f"the analysis {source} cannot be loaded: {cause}; give FILE.py or MODULE:CLASS") from None


def _import_file(path: Path) -> ModuleType:
    name = f"somnoscope_analysis_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except Exception:
            del sys.modules[name]
            raise
    return sys.modules[name]
