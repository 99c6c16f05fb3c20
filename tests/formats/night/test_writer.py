import json
from contextlib import closing

import numpy as np
import pytest

from somnoscope import Channel, Chunk, Epoch, Event, InputError
from somnoscope.core.records import Correction, ExternalMarker, Marker, NightStarted, Rejection
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.formats.night.files import is_being_written
from somnoscope.formats.night.folder import LOG, NightFolder
from somnoscope.formats.night.writer import NightWriter, SupersededError
from support.sleepers import table

HEADER = NightStarted(
    bed="bed-1", channels=[Channel("a", 2), Channel("b", 2)], stages=list(HUMAN_STAGES), epoch_s=30, start_s=30
)
EPOCH = Epoch(onset_s=30, stage="N2", probabilities=dict.fromkeys(HUMAN_STAGES, 0.2))


@pytest.fixture
def writer(tmp_path):
    with closing(NightWriter.create(tmp_path / "night", HEADER)) as writer:
        yield writer


def event(onset_s, status="confirmed", channel="a"):
    return Event(id=f"e{onset_s}", onset_s=onset_s, duration_s=1.5, event="spindle", channel=channel, status=status)


def test_tables_have_their_fixed_columns(writer):
    writer.append([EPOCH, Epoch(onset_s=60, stage="?"), event(40), event(50, "provisional")])
    assert (writer.path / "hypnogram.csv").read_text().splitlines() == [
        "onset_s,stage,p_w,p_n1,p_n2,p_n3,p_rem",
        "30,N2,0.2,0.2,0.2,0.2,0.2",
        "60,?,,,,,",
    ]
    assert (writer.path / "events.csv").read_text() == "onset_s,duration_s,event,channel,subtype\n40,1.5,spindle,a,\n"


def test_edits_stand_beside_the_models_results(writer):
    writer.append(
        [EPOCH, event(50), event(40), event(45), Correction(onset_s=30, stage="W"), Rejection(event_id="e45")]
    )
    writer.rewrite_tables()
    assert [row["onset_s"] for row in table(writer.path / "events.csv")] == ["40", "50"]
    assert table(writer.path / "hypnogram.csv")[0]["stage"] == "N2"
    assert table(writer.path / "hypnogram.reviewed.csv") == [{"onset_s": "30", "stage": "W"}]


def test_users_text_stays_text(writer):
    writer.append([event(40, channel="=1+1"), Marker(time_s=31, marker="note", text='@x, "y"\nz')])
    assert table(writer.path / "events.csv")[0]["channel"] == "'=1+1"
    assert table(writer.path / "edits.csv")[0]["value"] == '\'@x, "y"\nz'


def test_external_markers_get_a_table_of_their_own_and_stay_text(writer):
    assert not (writer.path / "markers.csv").exists()
    writer.append([ExternalMarker.of(31.25, "=1+1", "Cues")])
    writer.append([ExternalMarker.of(32, "lights_off\n\udcfc" + "x" * 9000, "@" * 9000)])
    first, second = table(writer.path / "markers.csv")
    assert first == {"time_s": "31.25", "text": "'=1+1", "source": "Cues"}
    assert (second["text"], second["source"]) == ("lights_off  " + "x" * 488, "'" + "@" * 80)
    assert not table(writer.path / "edits.csv")


def test_nothing_is_overwritten(writer):
    with closing(NightWriter.create(writer.path, HEADER)) as second:
        assert second.path.name == "night-2"


def test_signal_comes_back_as_it_was_sent_with_gaps_as_nan(writer):
    ramp = np.arange(8, dtype=np.float32).reshape(2, 4)
    writer.record_signal([Chunk(0, 58, ramp), Chunk(0, 64, ramp)])
    expected = [np.nan, 2, 3, np.nan, np.nan, 0, 1, 2, 3, np.nan]
    np.testing.assert_array_equal(writer.folder.samples(0, 59, 69).samples[0], expected)
    assert writer.folder.signal_end_s() == 34


def test_a_successor_drops_a_torn_line_and_shuts_out_the_former_writer(writer):
    writer.append([EPOCH])
    with (writer.path / LOG).open("a") as log:
        log.write('{"kind":"epo')
    with closing(NightWriter(writer.path)) as successor:
        successor.append([event(40)])
        with pytest.raises(SupersededError):
            writer.append([event(99)])
        assert list(successor.folder.records()) == [HEADER, EPOCH, event(40)]
        assert is_being_written(writer.path)
    assert not is_being_written(writer.path)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / LOG).write_text(json.dumps({"kind": "night", "format_version": 2}) + "\n")
    with pytest.raises(InputError, match="format version 2"):
        list(NightFolder(tmp_path).records())
