import base64
import io
import re
from datetime import datetime

import pytest
from matplotlib.image import imread

from somnoscope.core.channels import Role
from somnoscope.core.records import (
    Correction,
    Estimate,
    Marker,
    ModelOutput,
    ModelUsed,
    Reference,
    Rejection,
    SignOff,
    Window,
)
from somnoscope.core.stages import RODENT_STAGES
from somnoscope.dashboard.report.page import write_report
from somnoscope.formats.night.folder import NightFolder
from somnoscope.formats.night.writer import NightWriter
from somnoscope.processor.analyses.catalogue import declarations_of, kinds_for
from somnoscope.processor.completion import complete_night
from support.browser import accessibility_violations, open_page
from support.ledger_nights import USABLE, epochs, event, events, header, windows
from support.sleepers import table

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
        SignOff(scorer="W" * 80, comments=(HOSTILE + " A long comment.\n" * 60)[:1000]),
        *(Marker(time_s=60 * at, marker="note", text=HOSTILE + " A long note." * 30) for at in range(20)),
        *(ModelOutput(model=model.name, onset_s=0, label="a", probabilities={"a": 1, "b": 0}) for model in models),
    ]
    errors = dict.fromkeys(("total_sleep_min", "sleep_latency_min", "rem_latency_min", "waso_min", "awakenings"), 12)
    models.append(ModelUsed(name="s", version="1", task="staging", classes=[], window_s=30, typical_errors=errors))
    night = header(
        analyses=declarations_of(kind() for kind in kinds_for(is_human=True)),
        stager="s",
        bed="<b>" + "W" * 40,
        simulated=True,
        started_at=datetime(2026, 3, 1, 22, 40),
        models=models,
    )
    return report_of(tmp_path_factory.mktemp("report"), records, night)


def test_it_follows_the_review_and_shows_every_part(crowded):
    text = text_of(crowded)
    for part in (
        "Simulated 1 Mar 2026 · 22:40 to 02:00",
        "Wake after onset 0.5 min typical error 12 min good ≤ 20 min, poor &gt; 40 min",
        "ODI 3 % ✓",
        "23:30 Corrected N2 to Wake",
        "Apnea 149 Hypopnea 150",
        "Rejected Apnea",
        "00:40 Gap 5 min",
        "the model agrees in 90 % of epochs, κ 0.85",
        "Lowest SpO₂ † 71 %",
        "model-3 says a",
    ):
        assert part in text
    assert text.count("not a medical device") == 1 and "Its rules are for adults" in text
    assert text.count("Learned score") == 1, "only the one that beats chance"


def test_the_spectrogram_is_bright_in_the_slow_bands_and_empty_without_eeg(crowded):
    picture = imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]*)', crowded.read_text("utf-8"))[1])))
    assert picture[-1, 0, :3].sum() > 2 > 0.5 > picture[0, 0, :3].sum()
    assert (picture[:, :450, 3] == 1).all() and (picture[:, 450:, 3] == 0).all()


def test_it_is_one_inert_page_on_paper_and_fits_a_phone(crowded, browser):
    errors = []
    page = open_page(browser, crowded.as_uri(), errors, width=360)
    assert page.evaluate("[document.scripts.length, document.images.length]") == [0, 1]
    assert not re.search(r"href=|url\(|src=\"(?!data:)", crowded.read_text("utf-8"))
    assert HOSTILE in page.inner_text(".comments")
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
    text = text_of(report_of(tmp_path, epochs(("W", 75), ("N2", 240)), header(roles=[])))
    assert "Insomnia pattern Present tonight" in text and "breathing Not assessed Needs an airflow channel" in text


def test_a_night_without_one_epoch_has_a_report(tmp_path):
    assert "Sleep was not staged" in text_of(report_of(tmp_path, [], header(start_s=600)))


def test_a_night_without_stages_has_no_kappa_no_minutes_of_rem_and_no_made_up_date(tmp_path):
    records = [Reference(epoch_s=30, stages=["W", "N2"] * 120), *epochs(("?", 120)), *windows(120)]
    night = header([Role.SPO2], started_at=datetime(1985, 1, 1, 23), date_is_known=False)
    text = text_of(report_of(tmp_path, records, night))
    assert "Undated · 23:00 to 01:00" in text and "Sleep was not staged" in text
    assert not re.search("κ|REM 0 min|Jan|Too early", text)


@pytest.mark.parametrize(("n_unfamiliar", "is_told"), [(1, False), (3, True)])
def test_it_warns_when_much_of_the_signal_was_unfamiliar(tmp_path, n_unfamiliar, is_told):
    flags = [Estimate(time_s=at, stage="W", probabilities={"W": 1}, unfamiliar=at < n_unfamiliar) for at in range(20)]
    text = text_of(report_of(tmp_path, [*epochs(("W", 12)), *flags], header(roles=[], stager="s")))
    assert ("The stages may be wrong." in text, "15 % of the staged signal" in text) == (is_told, is_told)


def test_a_nap_says_that_it_is_no_night_and_shows_no_healthy_range(tmp_path):
    text = text_of(report_of(tmp_path, epochs(("W", 12), ("N2", 43), ("W", 35)), header(roles=[])))
    assert "Not one adult night. Under 3 h in bed is a nap" in text and "Efficiency 47.8 %" in text
    assert "Insomnia pattern Not assessed" in text and "good ≥" not in text


def test_an_edit_is_checked_where_it_enters_and_every_file_follows_it(tmp_path):
    fall = event("desaturation", 620, 20)
    hypopnea = event("hypopnea", 600, 15).model_copy(update={"rests_on": (fall.id,)})
    night = report_of(tmp_path, [*epochs(("W", 1), ("N2", 60)), *windows(61), fall, hypopnea], header()).parent
    useless = [Correction(onset_s=60, stage="NREM"), Correction(onset_s=9000, stage="W"), Rejection(event_id="none")]
    complete_night(night, [Correction(onset_s=35, stage="N1"), Rejection(event_id=fall.id), *useless])
    folder = NightFolder(night)
    write_report(folder)
    assert [row["stage"] for row in table(night / "hypnogram.reviewed.csv")[:3]] == ["W", "N1", "N2"]
    assert (folder.summary().sleep["sleep_latency_min"], folder.summary().indices["ahi"]) == (0.5, 0)
    assert [row["time_s"] for row in table(night / "edits.csv")] == ["30", ""] and not table(night / "events.csv")
    text = text_of(night / "report.html")
    assert "Withdrawn Hypopnea" in text and text.count("was not saved") == 3


def test_it_names_the_leads_that_were_read(tmp_path):
    staged = [["C4-M1", "F4-M1"], ["F4-M1"], ["F4-M1"], ["F4-M1"], []]
    records = [
        *(Estimate(time_s=30 + 10 * at, stage="W", probabilities={}, leads=leads) for at, leads in enumerate(staged)),
        *(Window(onset_s=10 * at, quality={}, eeg=label) for at, label in enumerate(["C4-M1", *["F4-M1"] * 4])),
    ]
    text = text_of(report_of(tmp_path, records, header()))
    assert "Staged from F4-M1 (100 %), C4-M1 (25 %). EEG events detected on F4-M1 (80 %), C4-M1 (20 %)." in text
