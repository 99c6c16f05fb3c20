import pytest

from somnoscope.core.channels import Role
from support.ledger_nights import USABLE, epochs, event, events, header, summarise, windows


def indices(*records, **options):
    return summarise([record for some in records for record in some], **options).indices


def test_breathing_indices_by_hand():
    """An hour of sleep after 10 min of wake: 40 min of N2 on the back, then 20 min of REM on the side."""
    found = indices(
        epochs(("W", 10), ("N2", 40), ("REM", 20)),
        windows(50, USABLE | {"supine_s": 10}) + windows(20, start_s=3000),
        events("apnea", 5, subtype="obstructive"),  # in wake
        events("apnea", 6, subtype="obstructive", start_s=600) + events("apnea", 2, subtype="central", start_s=1200),
        events("hypopnea", 7, start_s=3000),
        [event("apnea", 2000, status="provisional"), event("hypopnea", 2100, status="withdrawn"), event("gap", 2200)],
    )
    assert (found["ahi"], found["ahi_rem"], found["ahi_supine"], found["ahi_recording"]) == (15, 21, 12, None)
    assert (found["apnea_index"], found["hypopnea_index"]) == (8, 7)
    assert [found[f"{kind}_apnea_index"] for kind in ("obstructive", "central", "mixed")] == [6, 2, 0]


def test_apneas_without_belts_have_no_subtype_indices():
    found = indices(epochs(("N2", 60)), windows(60), events("apnea", 3))
    assert (found["apnea_index"], found["central_apnea_index"]) == (3, None)


def test_oximetry_by_hand():
    low = USABLE | {"spo2": 88, "spo2_min": 85, "under_90_s": 10}
    found = indices(
        epochs(("W", 10), ("N2", 60)),
        windows(10, low | {"spo2_min": 70}) + windows(15, low, start_s=600) + windows(45, start_s=1500),
        events("desaturation", 4, subtype="3%", start_s=600) + events("desaturation", 3, subtype="4%", start_s=900),
    )
    assert (found["odi3"], found["odi4"], found["under_90_min"], found["under_90_share"]) == (7, 3, 15, 0.25)
    assert (found["spo2_mean"], found["spo2_min"]) == (94, 85)


@pytest.mark.parametrize(("minutes", "known"), [(14.5, False), (15, True)])
def test_an_index_waits_for_fifteen_minutes_of_sleep(minutes, known):
    found = indices(epochs(("W", 60), ("N2", minutes)), windows(75))
    for name in ("ahi", "odi3", "plm_index", "arousal_index", "cap_rate", "spindles_per_min_n2"):
        assert found[name] == (0 if known else None)


def test_time_without_the_signal_is_left_out():
    found = indices(epochs(("N2", 60)), windows(30), windows(30, {"eeg_s": 10}, start_s=1800), events("apnea", 10))
    assert (found["ahi"], found["arousal_index"]) == (20, 0)


def test_a_breathing_event_counts_if_it_ends_in_sleep_and_an_arousal_if_it_ends_sleep():
    edges = [event("apnea", 590, 15), event("apnea", 560, 15), event("arousal", 4205, 5), event("arousal", 4215, 5)]
    found = indices(epochs(("W", 10), ("N2", 60), ("W", 5)), windows(75), edges)
    assert (found["ahi"], found["arousal_index"]) == (1, 1)


def test_without_stages_the_rates_are_per_hour_of_recording_and_named_so():
    found = indices(
        epochs(("?", 120)),
        windows(120),
        events("apnea", 10) + events("desaturation", 8) + events("leg_movement", 6, subtype="periodic"),
        night=header([Role.AIRFLOW, Role.SPO2, Role.LEG]),
    )
    assert (found["ahi"], found["odi3"], found["plm_index"]) == (None, None, None)
    assert (found["ahi_recording"], found["odi3_recording"], found["plm_index_recording"]) == (5, 4, 3)


def test_atonia_counts_for_the_epoch_half_a_minute_before_its_window():
    rem = windows(10, {"atonia_s": 6, "tone_s": 2}, start_s=630)
    around = windows(10.5, {"tone_s": 10}) + windows(9.5, {"tone_s": 10}, start_s=1230)
    assert indices(epochs(("N2", 10), ("REM", 10), ("W", 10)), rem, around)["rem_atonia_index"] == 0.75


@pytest.mark.parametrize(("minutes", "expected"), [(4.5, None), (5, 1)])
def test_the_atonia_index_waits_for_five_minutes_of_rem(minutes, expected):
    assert indices(epochs(("REM", minutes)), windows(10, {"atonia_s": 10}))["rem_atonia_index"] == expected


def test_cap_by_hand():
    """Two sequences of 90 s and 60 s, with 3 and 2 cycles, in 20 min of NREM; and one lone phase."""
    phases = [event("cap_a", onset_s, 5) for onset_s in (100, 130, 160, 190, 500, 800, 830, 860)]
    sequences = [event("cap_sequence", 100, 90), event("cap_sequence", 800, 60)]
    found = indices(epochs(("N2", 20), ("REM", 10)), windows(30), phases, sequences)
    assert [found[name] for name in ("cap_rate", "cap_cycles", "cap_sequences", "cap_a_index")] == [0.125, 5, 2, 24]


def test_densities_are_per_minute_of_their_own_stage():
    found = indices(
        epochs(("N2", 20), ("N3", 20)),
        windows(40),
        events("spindle", 60) + events("k_complex", 20) + events("slow_wave", 150, start_s=600),
    )
    assert (found["spindles_per_min_n2"], found["k_complexes_per_min_n2"], found["slow_waves_per_min_n3"]) == (
        3,
        1,
        4.5,
    )
