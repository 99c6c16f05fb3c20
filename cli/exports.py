"""A finished night's exports."""

from pathlib import Path


def export_night(night: Path, with_signal: bool) -> None:
    """Writes the report and, `with_signal`, the EDF file. The processor calls this from a thread, while it scores."""
    from ..core.night.folder import NightFolder
    from ..dashboard.report.page import write_report

    folder = NightFolder(night)
    write_report(folder)
    if with_signal:
        from ..core.night.edf_export import export_edf

        export_edf(folder)
