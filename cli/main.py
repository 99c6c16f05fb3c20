"""The `somnoscope` command."""

import io
import os
import sys

import click

from ..core.errors import NO_ROOM_ERRNOS, InputError
from .lazy_group import LazyGroup
from .open_files import raise_limit
from .supervisor import stop_with_supervisor

COMMANDS = {
    "demo": "Watch simulated beds being scored.",
    "monitor": "Score recordings or live devices, with the dashboard.",
    "score": "Score recordings at full speed.",
    "review": "Open a night or a recording, and correct its scoring.",
    "info": "Show a recording's channels, roles and gaps.",
    "report": "Write a night's report and complete its exports.",
    "simulate": "Write a simulated night as EDF.",
    "stream": "Replay recordings as LSL streams, or list streams.",
    "process": "Run the processor on its own.",
    "dashboard": "Run the dashboard on its own.",
    "models": "List the shipped models and the recipes.",
    "fetch": "Download a public data set.",
    "train": "Train a model.",
    "evaluate": "Compare stages and events with a scorer's.",
}


@click.group(
    cls=LazyGroup,
    table={name: (name, purpose) for name, purpose in COMMANDS.items()},
    heading="Commands",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="somnoscope")
def somnoscope() -> None:
    """A sleep monitor that scores the night while it happens."""


def main() -> None:
    # The matrices are small: a pool of BLAS threads only spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    raise_limit()
    # On Windows, output to a file is in a code page that lacks letters such as the ₂ of SpO₂.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    stop_with_supervisor()
    try:
        sys.exit(somnoscope.main(prog_name="somnoscope", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        _refuse(f"{error.format_message()} See --help.")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        if error.errno in NO_ROOM_ERRNOS:
            _refuse(f"cannot write ({error.strerror}); make room, or choose another --out")
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}; check the path, its permissions and the free space")
    except click.Abort:
        sys.exit(130)


def _refuse(message: str) -> None:
    click.echo(f"Error: {' '.join(message.split())}", err=True)
    sys.exit(2)
