import pytest

from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.scoring import ScoredEvent
from somnoscope.formats.scored_events.reading import ScoredEvents
from somnoscope.training.evaluation_events import ComparedNight, OurNight, events_report
from somnoscope.training.scorer_indices import ScorerNight

AN_HOUR_ASLEEP = Hypnogram(("W",) * 20 + ("N2",) * 120)  # from second 600
EVERYTHING = frozenset({"airflow_s", "spo2_s", "legs_s", "eeg_s"})


def events(kind, *onsets_s, duration_s=10, subtype=""):
    return [ScoredEvent(onset_s, duration_s, kind, "", subtype) for onset_s in onsets_s]


def scorer(given, hypnogram=AN_HOUR_ASLEEP, also_scored=()):
    scored = ScoredEvents(sorted(given), frozenset(event.event for event in given))
    return ScorerNight.from_file(scored, hypnogram, 4200, also_scored=also_scored)


def night(given, found, *, indices=None, measured=EVERYTHING, stages_by="stager", **options):
    return ComparedNight(
        "night", OurNight(found, indices or {}, frozenset(measured), stages_by), scorer(given, **options)
    )


def indices_of(given):
    return {name: value for name, (_, value) in scorer(given).indices(whole_recording=False).items()}


def test_an_apnea_called_a_hypopnea_is_a_miss_of_its_kind_and_a_hit_of_both():
    given = events("apnea", 700, 800) + events("hypopnea", 900, 1000)
    rows = events_report([night(given, events("apnea", 705) + events("hypopnea", 805, 905, 2000))])["events"]
    assert [rows["apnea"][key] for key in ("precision", "recall")] == [1, 0.5]
    assert [rows["hypopnea"][key] for key in ("given", "found", "matched", "f1")] == [2, 3, 1, 0.4]
    assert rows["apnea_or_hypopnea"]["f1"] == 0.75


def test_only_the_scorers_sleep_counts_and_a_pair_goes_by_the_scorers_event():
    compared = night(events("desaturation", 100, 601), events("desaturation", 200, 595, 5000))
    assert compared.counts({"desaturation"}) == (1, 1, 1)


def test_what_either_side_could_not_score_is_not_compared_and_leaves_the_other_nights_alone():
    given = events("hypopnea", 700) + events("leg_movement", 800)
    nights = [
        night(given, given + events("spindle", 900), indices={"ahi": 3.0}),
        night(given, [], indices={"ahi": 0.0}, measured={"airflow_s"}),
    ]
    report = events_report(nights)
    rows = report["events"]
    assert rows["hypopnea"]["not_compared"] == {"no usable SpO2 or EEG": 1}
    assert rows["leg_movement"]["not_compared"] == {"no usable leg EMG": 1}
    assert rows["hypopnea"]["f1"] == rows["leg_movement"]["f1"] == 1
    assert rows["spindle"]["not_compared"] == {"not scored": 2}
    assert rows["spindle"]["f1"] is rows["spindle"]["found"] is None
    assert [report["index_errors"]["ahi"][key] for key in ("bias", "nights", "only_given")] == [2, 1, 1]
    assert "arousal_index" not in report["index_errors"] and report["severity"]["nights"] == 1


def test_apneas_alone_give_no_ahi_unless_hypopneas_are_said_to_be_scored():
    assert indices_of(events("apnea", 700)) == {"apnea_index": 1}
    compared = night(events("apnea", 700), events("hypopnea", 900), indices={"ahi": 1.0}, also_scored=["hypopnea"])
    assert compared.counts({"hypopnea"}) == (0, 1, 0) and compared.ahi_pair() == (1, 1)


def test_without_stages_on_either_side_indices_are_per_hour_of_recording():
    given = events("hypopnea", *range(0, 700, 100))
    assert night(given, [], indices={"ahi_recording": 2.0}, hypnogram=None, stages_by=None).ahi_pair() == (2, 6)
    assert night(given, [], indices={"ahi": 2.0}, hypnogram=None).ahi_pair() is None


def test_severity_changes_at_the_limits_of_the_card():
    nights = [
        night(events("hypopnea", *range(600, 600 + 60 * count, 60)), [], indices={"ahi": ours})
        for count, ours in [(4, 4.9), (5, 4.9), (15, 15.0), (30, 45.0)]
    ]
    severity = events_report(nights)["severity"]
    assert severity["confusion"] == [[1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    assert severity["agreement"] == 0.75 and severity["kappa"] == pytest.approx(2 / 3, abs=1e-3)


def test_both_legs_count_once_and_series_follow_from_the_rule():
    given = events("leg_movement", 700, 702, 730, 760, 790, 2000, 2030, 2060, duration_s=1)
    assert indices_of(given) == {"leg_movement_index": 7, "plm_index": 4}


def test_a_scorer_of_periodic_movements_alone_is_compared_with_our_periodic_ones():
    periodic = events("leg_movement", 700, 730, 760, 790, subtype="periodic")
    assert night(periodic, periodic + events("leg_movement", 2000)).counts({"leg_movement"}) == (4, 4, 4)
    assert indices_of(periodic) == {"plm_index": 4}


def test_odi4_needs_the_depth_of_every_desaturation():
    known = events("desaturation", 700, subtype="3%") + events("desaturation", 800, subtype="4%")
    assert indices_of(known) == {"odi3": 2, "odi4": 1}
    assert indices_of(known + events("desaturation", 900)) == {"odi3": 3}


def test_a_spindle_on_two_channels_is_one():
    assert indices_of(events("spindle", 700, 700.2, 705, duration_s=1)) == {"spindles_per_min_n2": round(2 / 60, 3)}


def test_the_cap_rate_holds_whole_cycles_in_sequences():
    assert indices_of(events("cap_a", 700, 736, 772, 2000, 2030)) == {"cap_a_index": 5, "cap_rate": 0.02}
