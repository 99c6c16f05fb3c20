"""`somnoscope dashboard`."""

from pathlib import Path

import click

from ..dashboard.settings import WebSettings
from ..processor.heap import limit_unused_heap
from .lifetime import start_logging
from .options import out_option
from .service_options import redis_option
from .web_options import web_options


@click.command("dashboard")
@redis_option("The Redis that the processors write to.", required=True)
@out_option
@web_options
def command(redis_url: str, out: Path, web: WebSettings) -> None:
    """Run the dashboard on its own."""
    from ..dashboard.server import run

    limit_unused_heap()
    start_logging("dashboard")
    run(web, redis_url=redis_url, nights=out, on_listening=lambda: click.echo(f"Dashboard: {web.url}"))
