"""`somnoscope info`."""

import json
from pathlib import Path

import click

from ..core.channels import Role
from ..core.errors import InputError
from ..core.montage import Montage
from .one_night import one_night_option, open_beds
from .options import PATH, montage_options


@click.command("info")
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=PATH)
@one_night_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@montage_options
def command(paths: tuple[Path, ...], one_night: bool, as_json: bool, montage: Montage) -> None:
    """Show a recording's channels, the roles that they are given, the leads that would be read, and its gaps."""
    from ..processor.eligibility import channel_warnings
    from ..processor.signal.lead_choice import MAX_EEG_LEADS
    from ..processor.signal.leads import choose_leads

    if len(paths) > 1 and not one_night:
        raise InputError("info shows one night; give one file, or add --one-night if these are its parts")
    (recording,) = open_beds(paths, one_night=one_night)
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
