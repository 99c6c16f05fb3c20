import base64
import io
import re
from datetime import datetime

import pytest
from matplotlib.image import imread

from somnoscope.core.records import Correction, Marker, ModelOutput, ModelUsed, Reference, Rejection
from somnoscope.core.stages import RODENT_STAGES
from somnoscope.dashboard.report.page import write_report
from somnoscope.formats.night.folder import NightFolder
from somnoscope.formats.night.writer import NightWriter
from somnoscope.processor.completion import complete_night
from support.browser import accessibility_violations, open_page
from support.ledger_nights import USABLE, epochs, event, events, header, windows

HOSTILE = '</bdi><script>alert(1)</script><img src=x onerror="alert(1)"> {{ 7 * 7 }}'
EVENTS = ("apnea", "hypopnea", "desaturation", "arousal", "leg_movement", "spindle", "slow_wave", "k_complex")


def report_of(root, records, night):
    writer = NightWriter.create(root / "night", night)
    writer.append(records)
    writer.close()
    complete_night(writer.path)
    write_report(NightFolder(writer.path))
    return writer.path / "report.html"


def text_of(path):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", path.read_text("utf-8"), flags=re.DOTALL).split())


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Everything that a report can hold, and more notes than fit on paper."""
    stages = epochs(("W", 20), ("N2", 100), ("?", 5), ("N3", 40), ("REM", 30), ("N1", 5))
    spectrum = base64.b64encode(bytes(range(200, 80, -2))).decode()
    models = [ModelUsed(name=f"model-{at}", version="1", task="night", classes=["a", "b"], window_s=2) for at in "123"]
    records = [
        Reference(epoch_s=30, stages=["W"] * 80 + [epoch.stage for epoch in stages[80:]]),
        *windows(100, USABLE | {"atonia_s": 10, "supine_s": 10}, spectrum=spectrum),
        *windows(100, USABLE | {"atonia_s": 10, "spo2_min": 71}, start_s=6000),
        *stages,
        *(each for name in (*EVENTS, "cap_a", "cap_sequence") for each in events(name, 150, start_s=1300)),
        event("gap", 7200, 300),
        Rejection(event_id="apnea 1300"),
        Correction(onset_s=3000, stage="W"),
        *(Marker(time_s=60 * at, marker="note", text=HOSTILE + " A long note." * 30) for at in range(20)),
        *(ModelOutput(model=model.name, onset_s=0, label="a", probabilities={"a": 1, "b": 0}) for model in models),
    ]
    night = header(bed="<b>" + "W" * 40, simulated=True, started_at=datetime(2026, 3, 1, 22, 40), models=models)
    return report_of(tmp_path_factory.mktemp("report"), records, night)


def test_it_follows_the_review_and_shows_every_part(crowded):
    text = text_of(crowded)
    for part in (
        "Simulated 1 Mar 2026 · 22:40 to 02:00",
        "Wake after onset 0.5 min",
        "23:30 Corrected N2 to Wake",
        "Apneas 149 Hypopneas 150",
        "Rejected Apnea",
        "00:40 Gap 5 min",
        "the model agrees in 90 % of epochs, κ 0.85",
        "Lowest SpO₂ 71 %",
        "model-3 says a",
    ):
        assert part in text
    assert text.count("not a medical device") == 1 and text.count("AUROC") == 6


def test_the_spectrogram_is_bright_in_the_slow_bands_and_empty_without_eeg(crowded):
    picture = imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]*)', crowded.read_text("utf-8"))[1])))
    assert picture[-1, 0, :3].sum() > 2 > 0.5 > picture[0, 0, :3].sum()
    assert (picture[:, :450, 3] == 1).all() and (picture[:, 450:, 3] == 0).all()


def test_it_is_one_inert_page_on_paper_and_fits_a_phone(crowded, browser):
    errors = []
    page = open_page(browser, crowded.as_uri(), errors, width=360)
    assert page.evaluate("[document.scripts.length, document.images.length]") == [0, 1]
    assert not re.search(r"href=|url\(|src=\"(?!data:)", crowded.read_text("utf-8"))
    assert HOSTILE in page.inner_text(".journal") and "<b>W" in page.inner_text("h1")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1, paper
    assert not errors
    page.close()


def test_nothing_serious_is_wrong_with_its_accessibility(crowded, browser):
    page = open_page(browser, crowded.as_uri(), [])
    assert not accessibility_violations(page)
    page.close()


def test_a_rodent_has_three_stages_and_no_human_findings(tmp_path):
    night = header(roles=[], stages=list(RODENT_STAGES))
    text = text_of(report_of(tmp_path, epochs(("W", 30), ("NREM", 45), ("REM", 15)), night))
    assert "NREM 75 % 45 min" in text and "Undated · +0:00 to +1:30" in text
    assert not re.search("N2|Indices|Disorders|Simulated", text)


def test_a_hypnogram_alone_names_the_channels_that_it_lacks(tmp_path):
    text = text_of(report_of(tmp_path, epochs(("W", 45), ("N2", 240)), header(roles=[])))
    assert "Insomnia pattern Present tonight" in text and "AHI needs an airflow channel" in text


def test_a_night_without_one_epoch_has_a_report(tmp_path):
    assert "Total sleep –" in text_of(report_of(tmp_path, [], header(start_s=600)))
