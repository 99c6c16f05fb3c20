"""A finished night's exports. `python -m somnoscope.cli.exports NIGHT` writes them as a process of its own."""

import subprocess
import sys
from pathlib import Path

from ..core.errors import InputError
from .supervisor import own_process_group


def export_night(night: Path, *, with_signal: bool) -> None:
    """Writes the report and, `with_signal`, the EDF file."""
    from ..dashboard.report.page import write_report
    from ..formats.night.folder import NightFolder

    folder = NightFolder(night)
    write_report(folder)
    if with_signal:
        from ..formats.night.edf_export import export_edf

        export_edf(folder)


def export_in_a_child(night: Path) -> None:
    """In the processor itself, an export would take the interpreter's lock from the beds that are still live."""
    # A process group of its own, or Ctrl-C would cut off the export that the processor then waits for.
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, night],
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
        export_night(Path(sys.argv[1]), with_signal=True)
    except (InputError, OSError) as error:
        sys.exit(str(error))
