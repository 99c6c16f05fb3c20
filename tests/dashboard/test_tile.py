from somnoscope.core.records import Acknowledgement, Alarm
from somnoscope.dashboard.tile import Tile


def alarm(alarm_id, *, active):
    return Alarm(id=alarm_id, time_s=1, alarm="long_apnea", active=active, text="No airflow").model_dump_json()


def missed(alarm_id):
    return [alarm(alarm_id, active=True), alarm(alarm_id, active=False)]


def acknowledgement(alarm_id):
    return Acknowledgement(alarm_id=alarm_id).model_dump_json()


def test_an_acknowledgement_covers_earlier_alarms_of_its_kind_and_no_later_one():
    tile = Tile()
    tile.add([*missed("a"), *missed("b"), acknowledgement("a")])
    assert [each["id"] for each in tile.brief["missed"]] == ["b"]
    tile.add([alarm("c", active=True), acknowledgement("c"), alarm("c", active=False)])
    assert tile.n_missed == 0


def test_a_missed_alarm_outlives_its_night_and_is_not_doubled_when_a_night_resumes():
    first = Tile("monday")
    first.add(missed("a"))
    second = Tile("tuesday", before=first)
    second.add(missed("b"))
    resumed = Tile("tuesday", before=second)
    resumed.add(missed("b"))
    assert resumed.n_missed == 2
    resumed.add([acknowledgement("b")])
    assert resumed.n_missed == 0
