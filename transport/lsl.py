"""All use of LSL goes through here, so that liblsl, which multicasts by default, is configured first."""

import configparser
import contextlib
import ctypes
import io
import os
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeAlias

from ..core.errors import InputError
from ..core.text_files import read_text

LOOPBACK_CONFIG = Path(__file__).with_name("lsl-loopback.cfg")

# mne-lsl's stream descriptions and outlets; it is imported late, because that takes over a second.
StreamInfo: TypeAlias = Any
Outlet: TypeAlias = Any

# liblsl answers any other value, or a file that it cannot parse, by falling back to multicast.
_ALLOWED = {
    ("ports", "IPv6"): ("disable", "disabled", "allow", "allowed", "force", "forced"),
    ("multicast", "ResolveScope"): ("machine", "link", "site", "organization", "global"),
    ("log", "level"): tuple(map(str, range(-3, 10))),
}

_MAX_STREAMS = 8192

# liblsl's functions that return a sender's text, which mne-lsl takes for UTF-8.
_TEXT_FUNCTIONS = (
    *("get_name", "get_type", "get_source_id", "get_hostname", "get_uid", "get_session_id", "get_xml"),
    *("name", "value", "child_value", "child_value_n"),
)


@dataclass(frozen=True)
class Discovery:
    """Where to look for streams, beyond this machine."""

    peers: tuple[str, ...] = ()
    local_network: bool = False

    def __post_init__(self) -> None:
        for peer in self.peers:
            if not re.fullmatch(r"[\w.:-]+", peer, re.ASCII):
                raise InputError(f"--peer {peer!r} is no host name or address; give one for each --peer")

    def flags(self) -> list[str]:
        return [*(f"--peer={peer}" for peer in self.peers), *(["--local-network"] if self.local_network else [])]


_library: Any = None
_applied = configparser.ConfigParser(interpolation=None, strict=False)


def lsl(discovery: Discovery | None = None) -> Any:
    """The module `mne_lsl.lsl`. The first call's `discovery` holds for the life of the process."""
    global _library
    if _library is None:
        content = config_text(discovery or Discovery())
        _applied.read_string(content)
        import mne_lsl.lsl
        from mne_lsl.lsl.load_liblsl import lib

        mne_lsl.lsl.set_config_content(content)
        for name in _TEXT_FUNCTIONS:
            getattr(lib, f"lsl_{name}").errcheck = lambda text, *_: _decoded(text).encode()
        _library = mne_lsl.lsl
    return _library


def visible_streams(wait_s: float) -> list[StreamInfo]:
    """Every stream that answers. mne-lsl's own resolver merges those that look alike, as two amplifiers may."""
    lsl()
    from mne_lsl.lsl.load_liblsl import lib

    handles = (ctypes.c_void_p * _MAX_STREAMS)()
    count = lib.lsl_resolve_all(ctypes.byref(handles), _MAX_STREAMS, ctypes.c_double(wait_s))
    infos = []
    for handle in handles[: max(0, count)]:
        with contextlib.suppress(KeyError):  # its values have no defined format, so nobody can read it
            infos.append(_found_stream_type()(handle))
    return infos


@cache
def _found_stream_type() -> type:
    """A description that asks liblsl only once for each name, since every bed looks through all descriptions."""
    from mne_lsl.lsl.stream_info import _BaseStreamInfo

    names = ("name", "stype", "source_id", "hostname", "uid")
    remembered = {name: cached_property(getattr(_BaseStreamInfo, name).fget) for name in names}
    return type("FoundStream", (_BaseStreamInfo,), remembered)


def pull_as_text(inlet: Any) -> tuple[list[str], float] | None:
    """The next sample of any stream as a text for each channel, and its stamp. Raises RuntimeError if it is lost.

    mne-lsl's own pull fails on text that is not UTF-8, and the sample is then gone.
    """
    from mne_lsl.lsl.load_liblsl import lib

    texts = (ctypes.c_void_p * inlet.n_channels)()
    error = ctypes.c_int()
    stamp = lib.lsl_pull_sample_str(inlet._obj, ctypes.byref(texts), len(texts), ctypes.c_double(), ctypes.byref(error))
    sample = [_decoded(ctypes.c_char_p(text).value) for text in texts]
    for text in filter(None, texts):
        lib.lsl_destroy_string(ctypes.c_void_p(text))
    if error.value:
        raise RuntimeError(f"liblsl reports error {error.value}")
    return (sample, stamp) if stamp else None


def why_hidden(outlet: Outlet) -> str | None:
    """An outlet that finds no free port in the configured range takes any other, where only multicast finds it."""
    first = _applied.getint("ports", "BasePort", fallback=16572)
    count = _applied.getint("ports", "PortRange", fallback=32)
    port = re.search(r"<v4service_port>(\d+)", outlet.get_sinfo().as_xml)
    is_multicast = _applied.get("multicast", "ResolveScope", fallback="site") != "machine"
    if is_multicast or not port or int(port[1]) in (0, *range(first, first + count)):
        return None
    return f"LSL's {count} ports are taken, so {outlet.name!r} cannot be found; raise PortRange in your LSL config file"


def config_text(discovery: Discovery) -> str:
    """The user's own config file, or else ours; widened only as far as `discovery` asks."""
    path = _own_config() or LOOPBACK_CONFIG
    config = configparser.ConfigParser(interpolation=None, strict=False, inline_comment_prefixes=(";",))
    config.optionxform = lambda optionstr: optionstr
    try:
        config.read_string("\n".join(line.strip() for line in read_text(path).splitlines()))
    except configparser.Error as error:
        raise InputError(f"{path} is not an LSL config file ({error.message.splitlines()[0]}); mend it") from None
    for (section, key), allowed in _ALLOWED.items():
        if config.has_option(section, key) and config[section][key] not in allowed:
            raise InputError(f"{path} sets {key} to {config[section][key]!r}; use one of {', '.join(allowed)}")
    for key in ("BasePort", "PortRange"):
        if not config.get("ports", key, fallback="0").isdecimal():
            raise InputError(f"{path} sets {key} to {config['ports'][key]!r}; use a whole number")
    if discovery.peers:
        known = config.get("lab", "KnownPeers", fallback="").strip("{} ")
        config.read_dict({"lab": {"KnownPeers": "{" + ", ".join(filter(None, [known, *discovery.peers])) + "}"}})
    if discovery.local_network:
        config.read_dict({"multicast": {"ResolveScope": "site"}})
        config.remove_option("multicast", "ListenAddress")
    text = io.StringIO()
    config.write(text)
    return text.getvalue() or "[log]\n"


def _decoded(text: bytes | None) -> str:
    """LSL states no encoding, and programs on Windows send that of their code page."""
    try:
        return (text or b"").decode()
    except UnicodeDecodeError:
        return (text or b"").decode("cp1252", errors="replace")


def _own_config() -> Path | None:
    """Looks for the user's config file in the places, and the order, that liblsl does."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(f"LSLAPICFG names {named}, which is missing; correct or unset it")
        return Path(named)
    places = (Path("lsl_api.cfg"), Path("~/lsl_api/lsl_api.cfg").expanduser(), Path("/etc/lsl_api/lsl_api.cfg"))
    return next((path for path in places if path.is_file()), None)
