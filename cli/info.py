"""`somnoscope info`."""

import json
from pathlib import Path

import click

from ..core.channels import Role
from ..core.montage import Montage
from .options import PATH, montage_options


@click.command("info")
@click.argument("path", metavar="REC", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@montage_options
def command(path: Path, as_json: bool, montage: Montage) -> None:
    """Show a recording's channels, the roles that they are given, the leads that would be read, and its gaps."""
    from ..formats.recording import Recording
    from ..processor.eligibility import channel_warnings
    from ..processor.signal.lead_choice import MAX_EEG_LEADS
    from ..processor.signal.leads import choose_leads

    recording = Recording(path)
    channels = montage.apply(recording.channels)
    preferred = montage.preferred(channels)
    leads = choose_leads(channels, preferred=preferred, counts={Role.EEG: MAX_EEG_LEADS})
    warnings = channel_warnings(channels, leads, preferred=preferred) if channels else []
    if as_json:
        facts = {
            "duration_s": recording.duration_s,
            "channels": [
                {"label": channel.label, "rate_hz": channel.rate_hz, "unit": channel.unit, "role": channel.role}
                for channel in channels
            ],
            "leads": [{"label": lead.label, "role": lead.role} for lead in leads],
            "warnings": warnings,
            "gaps": [{"onset_s": onset_s, "duration_s": duration_s} for onset_s, duration_s in recording.gaps],
            "simulated": recording.simulated,
            "notes": recording.notes,
        }
        click.echo(json.dumps(facts, indent=1))
        return
    simulated = ", simulated" if recording.simulated else ""
    click.echo(f"{recording.duration_s:g} s ({recording.duration_s / 3600:.2f} h), {len(channels)} channels{simulated}")
    for channel in channels:
        click.echo(f"  {channel.label:<20} {channel.rate_hz:>8g} Hz  {channel.unit:<8} {channel.role}")
    if leads:
        click.echo(f"Leads: {', '.join(lead.label for lead in leads)}")
    for onset_s, duration_s in recording.gaps:
        click.echo(f"A gap of {duration_s:g} s at {onset_s:g} s")
    for note in [*recording.notes, *warnings]:
        click.echo(note)
