import pytest

from somnoscope.core.records import Correction, Epoch, Marker, ModelOutput, ModelUsed, NightEnded, Rejection
from somnoscope.core.stages import RODENT_STAGES
from somnoscope.core.state import state_to_bytes
from somnoscope.core.summary import DISORDERS, Summary
from support.ledger_nights import epochs, event, events, header, ledger_of, summarise, windows
from support.steps import check_causality, check_chunking, check_restore

HOUR = [*epochs(("W", 10), ("N2", 60)), *windows(70), *events("apnea", 12, start_s=600)]


class CountsSleep:
    def __init__(self):
        self.reliability = {}

    def scores(self, stages):
        asleep = sum(stage != "W" for stage in stages)
        return dict.fromkeys(DISORDERS, asleep / 1000) if asleep >= 60 else None


def lights(marker, time_s):
    return Marker(time_s=time_s, marker=f"lights_{marker}")


def test_a_correction_recounts_and_can_be_taken_back():
    awake = Correction(onset_s=600, stage="W")
    corrected = summarise([*HOUR, awake])
    assert corrected.sleep["sleep_latency_min"] == 10.5
    assert corrected.indices["ahi"] == pytest.approx(9 / 59.5 * 60, abs=0.001)
    assert summarise([*HOUR, awake, Correction(onset_s=600, stage=None)]) == summarise(HOUR)


@pytest.mark.parametrize(
    "edit",
    [
        Correction(onset_s=600, stage="NREM"),
        Correction(onset_s=99_990, stage="W"),
        Rejection(event_id="no such event"),
        Marker(time_s=900, marker="note", text="lights_on"),
    ],
)
def test_an_edit_that_applies_to_nothing_changes_nothing(edit):
    assert summarise([*HOUR, edit]) == summarise(HOUR)


def test_a_rejection_counts_once_and_can_be_taken_back():
    rejection = Rejection(event_id="apnea 600")
    assert summarise([*HOUR, rejection, rejection]).indices["ahi"] == 11
    assert summarise([*HOUR, rejection, rejection, Rejection(event_id="apnea 600", rejected=False)]) == summarise(HOUR)


def test_the_movements_of_a_rejected_series_are_not_periodic():
    movements = events("leg_movement", 4, subtype="periodic", start_s=900) + events(
        "leg_movement", 5, subtype="periodic", start_s=2000
    )
    found = summarise([*HOUR, *movements, event("plm_series", 900, 31), Rejection(event_id="plm_series 900")]).indices
    assert (found["plm_index"], found["leg_movement_index"]) == (5, 9)


def test_a_series_that_rejections_leave_too_short_is_not_periodic():
    movements = events("leg_movement", 4, subtype="periodic", start_s=900)
    movements += events("leg_movement", 5, subtype="periodic", start_s=2000)
    rejections = [Rejection(event_id="leg_movement 910"), Rejection(event_id="leg_movement 2010")]
    found = summarise([*HOUR, *movements, *rejections]).indices
    assert (found["plm_index"], found["leg_movement_index"]) == (4, 7)


@pytest.mark.parametrize(("rejected_s", "cycles", "rate"), [(1000, 3, 0.033), (1080, 0, 0), (1160, 3, 0.033)])
def test_a_cap_sequence_follows_its_rejected_phases(rejected_s, cycles, rate):
    phases = [event("cap_a", onset_s, 5) for onset_s in range(1000, 1161, 40)]
    found = summarise([*HOUR, *phases, event("cap_sequence", 1000, 160), Rejection(event_id=f"cap_a {rejected_s}")])
    assert (found.indices["cap_cycles"], found.indices["cap_rate"]) == (cycles, rate)


@pytest.mark.parametrize(
    ("rejected", "ahi"), [([], 13), (["desaturation 2010"], 13), (["desaturation 2010", "arousal 2015"], 12)]
)
def test_a_hypopnea_falls_with_the_last_event_that_it_rests_on(rejected, ahi):
    supports = [event("desaturation", 2010, 20), event("arousal", 2015, 4)]
    hypopnea = event("hypopnea", 2000, 15).model_copy(update={"rests_on": tuple(each.id for each in supports)})
    rejections = [Rejection(event_id=name) for name in rejected]
    assert summarise([*HOUR, *supports, hypopnea, *rejections]).indices["ahi"] == ahi


def test_a_doubtful_epoch_of_a_model_is_no_sleep_onset_until_a_person_says_so():
    night = epochs(("W", 2), ("N1", 0.5), ("W", 57.5), ("N2", 60))
    night = [epoch.model_copy(update={"probabilities": {epoch.stage: 0.9}}) for epoch in night]
    assert summarise(night).sleep["sleep_latency_min"] == 60
    assert summarise([*night, Correction(onset_s=120, stage="N1")]).sleep["sleep_latency_min"] == 2


@pytest.mark.parametrize(
    ("markers", "latency_min", "recording_min"),
    [
        ([("off", 300)], 5, 65),
        ([("off", 300), ("on", 2400)], 5, 35),
        ([("off", 300), ("off", 120)], 8, 68),
        ([("off", 300), ("on", 1200), ("off", 1500)], 5, 65),
        ([("on", 60), ("off", 300)], 5, 65),
        ([("off", 300), ("on", 60)], 5, 65),
        ([("off", 999_999)], None, 0),
    ],
)
def test_the_lights_bound_the_statistics(markers, latency_min, recording_min):
    sleep = summarise([*HOUR, *(lights(*marker) for marker in markers)]).sleep
    assert (sleep["sleep_latency_min"], sleep["recording_min"]) == (latency_min, recording_min)


def test_and_the_indices():
    assert summarise([*HOUR, lights("off", 660), lights("on", 2460)]).indices["ahi"] == 12


def test_lights_on_ends_the_night_for_the_levels():
    night = epochs(("W", 30), ("N2", 190), ("W", 40))
    assert summarise([*night, lights("on", 15_600)], complete=False).disorders["insomnia"].level == "present tonight"


def test_a_night_may_start_at_an_offset():
    late = [record.model_copy(update={"onset_s": record.onset_s + 3000}) for record in HOUR]
    summary, expected = summarise(late, night=header(start_s=3000)), summarise(HOUR)
    assert (summary.time_s, summary.sleep, summary.indices) == (7200, expected.sleep, expected.indices)
    assert summarise([*HOUR, NightEnded(time_s=4195)]).time_s == 4195


def test_the_trend_has_a_point_every_ten_minutes_once_there_is_a_score():
    card = summarise([*HOUR, lights("on", 3900)], disorder_model=CountsSleep()).disorders["nfle"]
    assert card.trend == [(2400, 0.06), (3000, 0.08), (3600, 0.1), (4200, 0.12)] and card.score == 0.11


def test_a_night_models_verdict_is_its_mean_answer():
    tasks = {"whole": "night", "each": "window", "silent": "night"}
    models = [
        ModelUsed(name=name, version="1", task=task, classes=["a", "b"], window_s=30) for name, task in tasks.items()
    ]
    outputs = [
        ModelOutput(model=name, onset_s=0, label="a", probabilities=probabilities)
        for name in ("whole", "each")
        for probabilities in ({"a": 0.6, "b": 0.4}, {"a": 0.6, "b": 0.4}, {"a": 0, "b": 1}, {})
    ]
    verdicts = summarise(outputs, night=header(models=models)).verdicts
    assert {name: verdict.model_dump() for name, verdict in verdicts.items()} == {
        "whole": {"label": "b", "probabilities": {"a": 0.4, "b": 0.6}, "windows": 3}
    }


def test_another_stage_set_has_sleep_statistics_only():
    night = header(stages=list(RODENT_STAGES))
    summary = summarise([*epochs(("W", 10), ("NREM", 60)), *windows(70)], night=night, disorder_model=CountsSleep())
    assert summary.sleep["nrem_min"] == 60 and not (summary.indices or summary.disorders or summary.research)


def test_the_summary_survives_json():
    summary = summarise(HOUR, disorder_model=CountsSleep())
    assert Summary.model_validate_json(summary.model_dump_json()) == summary


def test_a_busy_night_keeps_a_small_state():
    ledger = ledger_of(header())
    for record in (*epochs(("N2", 480)), *windows(480), *events("spindle", 2500), *events("slow_wave", 2500)):
        ledger.add(record)
    assert len(state_to_bytes(ledger.state())) < 300_000


def make():
    return ledger_of(header(), disorder_model=CountsSleep())


def feed(ledger, records):
    for record in records:
        ledger.add(record)
    return [ledger.summary(complete=False)]


def batches(size):
    edits = [Correction(onset_s=630, stage="REM"), Rejection(event_id="apnea 610"), lights("off", 60)]
    log = sorted(HOUR, key=lambda record: record.onset_s)
    log[300:300] = edits
    return [log[first : first + size] for first in range(0, len(log), size)]


def test_asking_for_summaries_on_the_way_changes_nothing():
    def only_at_the_end(ledger, records):
        return feed(ledger, records)[:0]

    check_chunking(make, [batches(9999), batches(7)], only_at_the_end, lambda ledger: [ledger.summary(complete=True)])


def test_changing_the_future_leaves_the_past():
    def feed_block(ledger, block):
        return [summary for records in block for summary in feed(ledger, records)]

    check_causality(make, batches(50), batches(50)[:5] + batches(50)[6:], feed_block, shared=5)


def test_saving_and_restoring_equals_an_unbroken_run():
    check_restore(make, batches(50), feed, breaks=range(len(batches(50))))


def test_the_learned_scores_need_epochs_of_thirty_seconds():
    short = [Epoch(onset_s=20 * number, stage="N2") for number in range(300)]
    summary = summarise(short, night=header(epoch_s=20), disorder_model=CountsSleep())
    assert summary.sleep["total_sleep_min"] == 100 and summary.disorders["nfle"].score is None
