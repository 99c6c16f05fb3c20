"""The limit on open files, which LSL's sockets use up fast."""

import contextlib
import sys
from collections.abc import Sequence

from ..core.channels import Channel
from ..core.errors import InputError

USUAL_STREAMS = 4  # of a replayed polysomnogram: three rates, and the markers

# Measured on Linux. liblsl takes 11 for an inlet and 9 for an outlet, and one for each of an outlet's consumers.
_FOR_A_STREAM = 12  # with its signal file
_FOR_A_BED = 21  # its two outlets, its log, and a connection that is open for a moment
_FOR_A_PROCESS = 48
_WANTED = (65_536, 24_576, 10_240)  # macOS states no hard limit, and refuses more than one of the last two


def raise_limit() -> None:
    """As far as the system allows. Child processes inherit it."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _WANTED:
        limit = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if soft == resource.RLIM_INFINITY or soft >= limit:
            return
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
            return


def replayed_streams(channels: Sequence[Channel]) -> int:
    """One for each rate, and the markers."""
    return len({channel.stream for channel in channels}) + 1


def files_for(streams_by_bed: Sequence[int]) -> int:
    """What a processor needs. A streamer needs a little less."""
    return _FOR_A_PROCESS + sum(_FOR_A_BED + n_streams * _FOR_A_STREAM for n_streams in streams_by_bed)


def count_fitting(streams_by_bed: Sequence[int]) -> int:
    """How many of these beds, from the first, one process can serve."""
    limit = _limit()
    return sum(limit is None or files_for(streams_by_bed[: at + 1]) <= limit for at in range(len(streams_by_bed)))


def require_room(streams_by_bed: Sequence[int]) -> None:
    n_fitting = count_fitting(streams_by_bed)
    if n_fitting < len(streams_by_bed):
        needed = files_for(streams_by_bed)
        raise InputError(
            f"only {n_fitting} of {len(streams_by_bed)} beds fit the system's limit of {_limit()} open files; give "
            f"fewer beds, or raise the hard limit (`ulimit -Hn`) to {needed}: `nofile` in /etc/security/limits.conf, "
            "LimitNOFILE for systemd, or --ulimit for Docker"
        )


def _limit() -> int | None:
    if sys.platform == "win32":
        return None  # sockets are not files there
    import resource

    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return None if soft == resource.RLIM_INFINITY else soft
