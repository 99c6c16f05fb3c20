"""`somnoscope fetch`."""

import shlex
from pathlib import Path

import click

from ..training.fetch.catalogue import DATA_SETS, PHYSIONET


@click.command()
@click.argument("name", type=click.Choice(list(DATA_SETS), case_sensitive=False))
@click.option("--subjects", type=click.IntRange(1), metavar="N", help="Only the first N people.  [default: all]")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="[default: data/NAME]")
@click.option("--no-signals", is_flag=True, help="Only the hypnograms and scored events, which are small.")
@click.option("--base-url", default=PHYSIONET, show_default=True, metavar="URL", help="A mirror with the same layout.")
def command(name: str, subjects: int | None, out: Path | None, no_signals: bool, base_url: str) -> None:
    """Download a public data set from PhysioNet, and check it. The same command resumes it."""
    from ..training.fetch.fetching import fetch

    data_set = DATA_SETS[name]
    out = out or Path("data", name)
    files = fetch(data_set, out, base_url=base_url, n_people=subjects, signals=not no_signals)
    click.echo(f"{len(files)} files in {out} have the right checksums.")
    click.echo(f"Licence: ODC-By 1.0. Credit {data_set.credit} and PhysioNet.")
    if recording := next((out / file.path for file in files if file.is_signal), None):
        click.echo(f"To replay a night: somnoscope monitor {shlex.quote(str(recording))} --speed 60")
        click.echo(f"To compare with the scorers: somnoscope evaluate {shlex.quote(str(out))}")
