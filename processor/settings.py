"""What a user can set about the engine, and the config file that holds the analyses' settings."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..core.errors import InputError
from ..core.text_files import read_text
from .analyses.analysis import Analysis
from .analyses.catalogue import Kinds, kinds_for

FORMAT_VERSION = 1
# These may also stand under [alarms], or at the top, in place of the table of each analysis that has them.
_ALARM_KEYS = (
    *("signal_lost_s", "poor_lead_s", "poor_lead_clear_s", "apnea_s", "apnea_clear_s"),
    *("spo2_below", "spo2_clear_at", "spo2_s", "spo2_clear_s"),
    *("pulse_below", "pulse_above", "pulse_s", "pulse_clear_margin", "pulse_clear_s"),
)
_TOP_KEYS = ("supine_code",)


@dataclass(frozen=True)
class Config:
    """The settings that the user gave, by the name of their analysis."""

    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # `cue` is for `protocol_of` to check

    def of(self, kind: type[Analysis]) -> Any:
        return kind.Settings.model_validate(self.tables.get(kind.name, {}))

    def with_defaults(self, name: str, **values: Any) -> "Config":
        return Config({**self.tables, name: {**values, **self.tables.get(name, {})}})

    def with_values(self, name: str, **values: Any) -> "Config":
        return Config({**self.tables, name: {**self.tables.get(name, {}), **values}})


@dataclass(frozen=True)
class Settings:
    mains_hz: float | None = None  # None: found from the signal
    preferred_labels: tuple[str, ...] = ()  # channels to read first, in this order
    config: Config = field(default_factory=Config)


def read_config(path: Path, users: Kinds = ()) -> Config:
    """`users` are the user's own analyses, which have their tables too."""
    # Word processors curl quotes and harden spaces; neither can mean anything else here.
    text = read_text(path).translate(str.maketrans("“”‘’\u00a0", "\"\"'' "))
    try:
        return config_of(tomllib.loads("\n".join(text.splitlines())), users)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not TOML: {error}; write lines such as spo2_below = 88.5") from None
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def config_of(document: Mapping[str, Any], users: Kinds = ()) -> Config:
    """Checks a config file's content."""
    kinds = {kind.name: kind for kind in kinds_for(users) if kind.Settings.model_fields}
    keys = {"": _TOP_KEYS, "alarms": _ALARM_KEYS} | {name: kind.Settings.model_fields for name, kind in kinds.items()}
    given = {name: table for name, table in document.items() if isinstance(table, dict)}
    given[""] = {key: value for key, value in document.items() if not isinstance(value, dict)}
    if given[""].pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"format_version: this release reads only {FORMAT_VERSION}. Correct that line, or upgrade.")
    all_tables = f"The tables are {', '.join(f'[{name}]' for name in keys if name)}, [cue]."
    tables: dict[str, dict[str, Any]] = {}
    of_cues = {"cue": given.pop("cue")} if "cue" in given else {}
    places: dict[tuple[str, str], str] = {}
    for name, table in sorted(given.items(), key=lambda item: item[0] in kinds):  # an analysis's own table wins
        if name not in keys:
            raise InputError(f"[{name}] is unknown. {all_tables} Name an analysis of your own with --analysis.")
        for key, value in table.items():
            place = f"{name}.{key}" if name else key
            if key not in keys[name]:
                known = f"Its settings are {', '.join(keys[name])}." if name else f"Put it in a table. {all_tables}"
                raise InputError(f"{place}: there is no such setting. {known}")
            for owner in (
                [name] if name in kinds else [kind.name for kind in kinds_for() if key in keys.get(kind.name, ())]
            ):
                tables.setdefault(owner, {})[key] = value
                places[owner, key] = place
    for name, table in tables.items():
        try:
            kinds[name].Settings.model_validate(table)
        except ValidationError as error:
            first = error.errors()[0]
            place = places.get((name, str(first["loc"][0])), name) if first["loc"] else name
            raise InputError(f"{place}: {first['msg']}. Correct that line.") from None
    return Config(tables | of_cues)
