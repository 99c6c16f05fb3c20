"""The options of every command that serves the dashboard."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import click

from ..dashboard.settings import DEFAULT_HOST, DEFAULT_PORT, TOKEN_VARIABLE, WebSettings
from .options import Command, with_options

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_WEB_OPTIONS = [
    click.option("--host", default=DEFAULT_HOST, show_default=True, help="The address to listen on."),
    click.option("--port", default=DEFAULT_PORT, show_default=True, help="The page's port."),
    click.option(
        "--token",
        envvar=TOKEN_VARIABLE,
        show_envvar=True,
        help="What browsers must present. Generated when other machines can connect.",
    ),
    click.option("--tls-cert", type=_FILE, help="A PEM certificate, to serve HTTPS."),
    click.option("--tls-key", type=_FILE, help="The certificate's key."),
    click.option(
        "--allow-host",
        "allow_hosts",
        metavar="NAME",
        multiple=True,
        help="A further name under which browsers reach the page. Repeatable.",
    ),
]


def web_options(function: Command) -> Command:
    """Adds the web options to a command, which receives them as one argument, `web: WebSettings`."""

    @functools.wraps(function)
    def with_settings(**options: Any) -> Any:
        settings = {field.name: options.pop(field.name) for field in dataclasses.fields(WebSettings)}
        return function(web=WebSettings(**settings), **options)

    return with_options(with_settings, *_WEB_OPTIONS)
