"""A finished night's exports. `python -m somnoscope.cli.exports NIGHT` writes them as a process of its own."""

import subprocess
import sys
from pathlib import Path

from ..core.errors import InputError
from .supervisor import own_process_group

_ONLY_SIGNAL = "--only-signal"


def export_night(night: Path, *, with_signal: bool) -> None:
    """Writes the report and, `with_signal`, the EDF file. A night that `score` wrote only renews one that it has."""
    from ..dashboard.report.page import write_report
    from ..formats.night.folder import RECORDING, NightFolder, signal_path
    from ..formats.night.origin import read_origin

    write_report(NightFolder(night))
    is_exported_from_recording = (night / RECORDING).exists() and read_origin(night) is not None
    if with_signal and (signal_path(night, 0).exists() or is_exported_from_recording):
        export_signal(night)


def export_signal(night: Path) -> None:
    """Without the signal, an earlier EDF file stays: it may now be the only copy."""
    from ..formats.night.edf_export import export_edf
    from ..formats.night.folder import NightFolder
    from ..formats.night.source import with_signal

    export_edf(with_signal(NightFolder(night)))


def export_in_a_child(night: Path, *, only_signal: bool = False) -> None:
    """In the processor itself, an export would take the interpreter's lock from the beds that are still live."""
    # A process group of its own, or Ctrl-C would cut off the export that the processor then waits for.
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, night, *([_ONLY_SIGNAL] if only_signal else [])],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        **own_process_group(),
    )
    if child.returncode:
        raise ChildProcessError(child.stderr.strip() or f"its export ended with code {child.returncode}")


if __name__ == "__main__":
    try:
        if _ONLY_SIGNAL in sys.argv[2:]:
            export_signal(Path(sys.argv[1]))
        else:
            export_night(Path(sys.argv[1]), with_signal=True)
    except (InputError, OSError) as error:
        sys.exit(str(error))
