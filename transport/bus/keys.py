"""The Redis keys. The version in their prefix is that of the bus format."""

from dataclasses import dataclass

from ...core.beds import bed_slug

PREFIX = "somnoscope:v1"
BEDS = f"{PREFIX}:beds"  # a set of bed names; a bed whose `status` has expired is gone
COMMANDS = f"{PREFIX}:commands"  # a stream; field `json` is a Command
ATTENTION = f"{PREFIX}:attention"  # a stream; field `bed` names a bed that is being watched or cued

RETENTION_S = 12 * 3600  # after a bed's last write
SIGNAL_ENTRIES = 16
COMMAND_ENTRIES = 1000
ATTENTION_ENTRIES = 1000


def processor_key(host: str) -> str:
    """Exists while a processor's loop is running on that host, with or without beds."""
    return f"{PREFIX}:processor:{bed_slug(host)}"


@dataclass(frozen=True)
class BedKeys:
    """One bed's keys. They share a hash slot, so one script or one XREAD covers them in a cluster too.

    `records` is a stream of the night's whole log. An entry has the fields `feed`, `first` (the number of records
    before it) and `lines` (JSON lines); its ID is `<number of records up to its end>-0`. After a refill, an entry
    may overlap what a reader has seen. When `feed` changes, here or in the status, the log starts again from 0.

    `status` and `summary` are streams of one entry, with the field `json`. `signal` has the latest chunks, in the field
    `chunks`. All three have Redis's own IDs, which tell their age.
    """

    owner: str
    records: str
    status: str
    summary: str
    signal: str

    @classmethod
    def of(cls, bed: str) -> "BedKeys":
        stem = f"{PREFIX}:{{{bed_slug(bed)}}}"
        return cls(f"{stem}:owner", f"{stem}:records", f"{stem}:status", f"{stem}:summary", f"{stem}:signal")
