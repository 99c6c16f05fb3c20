"""People's edits, from the check where they enter to the indices."""

import pytest

from somnoscope.core.errors import InputError
from somnoscope.core.records import (
    Correction,
    EditedEvent,
    EventEdit,
    Marker,
    MarkerRemoval,
    RangeCorrection,
    Rejection,
    SignOff,
)
from somnoscope.core.scoring import Scoring
from somnoscope.core.state import state_from_bytes, state_to_bytes
from support.ledger_nights import USABLE, epochs, event, header, ledger_of, summarise, windows

HOUR = [*windows(60), *epochs(("N2", 60))]
FALL = event("desaturation", 130, 15, "4%")
HYPOPNEA = event("hypopnea", 100, 20).model_copy(update={"rests_on": (FALL.id,)})
NIGHT = [*HOUR, FALL, HYPOPNEA, event("apnea", 300, 20, "obstructive")]


def edit(event_id, name, onset_s, duration_s=12, **fields):
    return EventEdit(event_id=event_id, to=EditedEvent(onset_s=onset_s, duration_s=duration_s, event=name, **fields))


def indices(*edits, night=NIGHT):
    return summarise([*night, *edits]).indices


def test_an_event_is_added_moved_retyped_and_taken_back():
    added = edit("added-1", "apnea", 900, 40, subtype="central")
    assert [indices(added)[name] for name in ("ahi", "central_apnea_index")] == [3, 1]
    into_wake = [Correction(onset_s=1200, stage="W"), edit("added-1", "apnea", 1205)]
    assert indices(added, *into_wake)["ahi"] == pytest.approx(2 / (59.5 / 60), abs=0.001)
    retyped = edit("apnea 300", "hypopnea", 300)
    assert [indices(retyped)[name] for name in ("ahi", "apnea_index", "hypopnea_index")] == [2, 0, 2]
    assert indices(retyped, Rejection(event_id="apnea 300"))["ahi"] == 1
    taken_back = [EventEdit(event_id=each.event_id, to=None) for each in (added, retyped)]
    assert indices(added, retyped, *taken_back) == indices()


def test_an_added_event_counts_where_the_airflow_was_unusable():
    unread = {name: value for name, value in USABLE.items() if name != "airflow_s"}
    night = [*windows(30), *windows(30, unread, start_s=1800), *epochs(("N2", 60))]
    assert indices(night=night)["ahi"] == 0
    assert indices(edit("added-1", "apnea", 2500), night=night)["ahi"] == 2


def test_a_hypopnea_that_a_person_touched_needs_no_desaturation():
    rejection = Rejection(event_id=FALL.id)
    moved = edit(HYPOPNEA.id, "hypopnea", 98)
    assert indices(rejection)["hypopnea_index"] == 0
    assert indices(rejection, moved)["hypopnea_index"] == indices(moved, rejection)["hypopnea_index"] == 1
    assert indices(moved, rejection, EventEdit(event_id=HYPOPNEA.id, to=None))["hypopnea_index"] == 0
    assert indices(edit(FALL.id, "desaturation", 131, subtype="4%"))["hypopnea_index"] == 1
    assert indices(edit(FALL.id, "arousal", 130))["hypopnea_index"] == 0


def test_periodic_movements_must_still_form_a_series():
    night = [*HOUR, *(event("leg_movement", 100 + 30 * at, subtype="periodic") for at in range(4))]
    assert indices(edit("added-1", "leg_movement", 220, 1, subtype="periodic"), night=night)["plm_index"] == 5
    assert indices(edit("leg_movement 190", "leg_movement", 190, 1), night=night)["plm_index"] == 0


def test_a_range_is_scored_and_a_stray_lights_marker_is_removed():
    def slept_min(*edits):
        return summarise([*HOUR, *edits]).sleep["total_sleep_min"]

    awake = RangeCorrection(onset_s=600, runs=[("W", 20)])
    assert slept_min(awake) == 50
    assert slept_min(awake, RangeCorrection(onset_s=600, runs=[(None, 18), ("W", 1), (None, 1)])) == 59.5
    meant, stray = (Marker(time_s=time_s, marker="lights_on") for time_s in (3000, 30))
    assert slept_min(meant, stray) == 0.5
    assert slept_min(meant, stray, MarkerRemoval(time_s=30, marker="lights_on")) == 50


@pytest.mark.parametrize(
    ("useless", "cause"),
    [
        (edit("apnea 5", "apnea", 900), "no confirmed event"),
        (EventEdit(event_id="added-9", to=None), "no confirmed event"),
        (edit("added-1", "sneeze", 900), "no type of event"),
        (edit("added-1", "gap", 900), "no type of event"),
        (edit("added-1", "apnea", 900, channel="Nose"), "no channel"),
        (edit("added-1", "apnea", 3625), "outside"),
        (edit("added-1", "apnea", 110), "overlaps another event .Hypopnea"),
        (RangeCorrection(onset_s=3570, runs=[("W", 2)]), "past the last epoch"),
        (RangeCorrection(onset_s=0, runs=[("W", 2), ("N4", 1)]), "none of this night's stages"),
        (MarkerRemoval(time_s=30, marker="lights_on"), "no such marker"),
    ],
)
def test_an_edit_that_cannot_hold_is_refused(useless, cause):
    with pytest.raises(InputError, match=cause):
        Scoring.of(header(), NIGHT).checked(useless)


def test_an_event_may_overlap_itself_and_those_of_other_lanes():
    scoring = Scoring.of(header(), NIGHT)
    for allowed in (edit(HYPOPNEA.id, "apnea", 105), edit("added-1", "arousal", 105), edit("added-1", "apnea", 120)):
        assert scoring.checked(allowed) == allowed


def test_a_rejected_event_does_not_return_under_the_one_that_took_its_place():
    scoring = Scoring.of(header(), [*NIGHT, Rejection(event_id="apnea 300"), edit("added-1", "hypopnea", 305)])
    with pytest.raises(InputError, match="overlaps"):
        scoring.checked(Rejection(event_id="apnea 300", rejected=False))


def test_edits_survive_a_checkpoint():
    ledger, restored = ledger_of(header()), ledger_of(header())
    edits = [edit("added-1", "apnea", 900), Correction(onset_s=0, stage="N2"), SignOff(scorer="Kim")]
    for record in [*NIGHT, *edits]:
        ledger.add(record)
    restored.restore(state_from_bytes(state_to_bytes(ledger.state())))
    assert restored.summary(complete=True) == ledger.summary(complete=True)
    assert (restored.scoring.scorer, restored.scoring.corrections) == ("Kim", {0: "N2"})
