"""Fills the report's template."""

from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import jinja2

from ...formats.night.files import replace_file
from ...formats.night.folder import REPORT, NightFolder
from . import wording
from .charts import WIDTH, Charts
from .contents import read_contents
from .cues import CueSection
from .journal import journal
from .review import review_text
from .spectrogram import spectrogram_url


def write_report(folder: NightFolder) -> None:
    contents, summary = read_contents(folder)
    night = folder.header
    page = _template().render(
        night=night,
        contents=contents,
        summary=summary,
        declared=night.indices,
        indices={key: value for key, value in summary.indices.items() if value is not None},
        charts=Charts(contents),
        typical_errors=next((model.typical_errors for model in night.models if model.name == night.stager), {}),
        width=WIDTH,
        spectrogram=spectrogram_url(contents),
        cueing=CueSection(contents.cues, contents.scoring),
        journal=journal(contents),
        review=review_text(contents.scoring),
        clock=partial(wording.clock, night=night),
        day=partial(wording.day, night=night),
        version=version("somnoscope"),
    )
    replace_file(folder.path / REPORT, page.encode())


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        wording.checked_on,
        wording.exact_percent,
        wording.healthy_range,
        wording.measured,
        wording.minutes,
        wording.percent,
        wording.stage_name,
        wording.words,
    )
    environment.filters |= {function.__name__: function for function in filters}
    return environment.get_template("report/templates/report.html")
