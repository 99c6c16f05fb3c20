"""Fetches the people of a data set into a folder."""

from contextlib import nullcontext
from pathlib import Path
from urllib.parse import urlsplit

import requests
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn, TransferSpeedColumn

from ...core.errors import InputError
from .catalogue import CHECKSUMS_FILE, DataSet, RemoteFile
from .download import Downloader


def fetch(
    data_set: DataSet, out: Path, *, base_url: str, n_people: int | None = None, signals: bool = True
) -> list[RemoteFile]:
    """The chosen files, which are then all in `out` with the right checksum."""
    _check_address(base_url)
    root = f"{base_url.rstrip('/')}/{data_set.folder}"
    out.mkdir(parents=True, exist_ok=True)
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True)
    # Older versions of rich print an empty line even for a bar that is disabled.
    with requests.Session() as session, bar if console.is_terminal else nullcontext():
        downloader = Downloader(session)
        people = data_set.files_by_person(downloader.text(f"{root}/{CHECKSUMS_FILE}"))
        if not people:
            raise InputError(f"{root}/{CHECKSUMS_FILE} lists none of the data set's files; check --base-url")
        files = [file for person in people[:n_people] for file in person if signals or not file.is_signal]
        task = bar.add_task("")
        for number, file in enumerate(files, 1):
            title = f"{number}/{len(files)} {file.path}"
            bar.reset(task, description=title)
            downloader.file(
                f"{root}/{file.path}",
                out / file.path,
                sha256=file.sha256,
                report=lambda done, total: bar.update(task, completed=done, total=total),
            )
            console.print(title, highlight=False)
    return files


def _check_address(base_url: str) -> None:
    try:
        valid = urlsplit(base_url).scheme in ("http", "https") and requests.Request("GET", base_url).prepare()
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{base_url!r} is no web address; give a --base-url that begins with https://")
