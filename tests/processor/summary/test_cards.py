import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.core.channels import Role
from somnoscope.core.records import Estimate, Marker, Rejection
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.core.summary import DISORDERS, Reliability
from support.ledger_nights import FULL, USABLE, epochs, events, header, summarise, windows

PRESENT, POSSIBLE, NO_SIGN, EARLY = "present tonight", "possible", "no sign", "too early"
UNASSESSED = "not assessed"


def card(name, records, **options):
    return summarise(records, **options).disorders[name]


class FixedScores:
    def __init__(self, score, *, reliable=True):
        reliability = Reliability(auroc=0.8, auroc_low=0.6, auroc_high=0.9, threshold=0.5, reliable=reliable)
        self.reliability, self.score = dict.fromkeys(DISORDERS, reliability), score

    def scores(self, stages):
        return dict.fromkeys(DISORDERS, self.score)


def test_at_first_cards_are_too_early_and_say_what_they_wait_for():
    cards = summarise([], complete=False).disorders
    assert tuple(cards) == DISORDERS
    assert {name for name, card in cards.items() if card.level != EARLY} == {"nfle"}
    assert all(card.reason for card in cards.values())
    assert all(row.needs for card in cards.values() for row in card.evidence if row.value is None)


@pytest.mark.parametrize("complete", [False, True])
def test_one_eeg_lead_reassures_nobody_about_breathing_legs_rbd_or_epilepsy(complete):
    records = [*epochs(("W", 10), ("N2", 300), ("REM", 90)), *windows(400, {"eeg_s": 10})]
    cards = summarise(records, night=header([Role.EEG]), complete=complete).disorders
    assert {name: (card.level, card.reason) for name, card in cards.items()} == {
        "insomnia": (NO_SIGN, None),
        "narcolepsy": (NO_SIGN, None),
        "nfle": (UNASSESSED, "No index decides this: seizures are diagnosed on video."),
        "plm": (UNASSESSED, "Needs a leg EMG channel."),
        "rbd": (UNASSESSED, "Needs a chin EMG channel."),
        "sdb": (UNASSESSED, "Needs an airflow channel."),
    }


@given(
    stretches=st.lists(st.tuples(st.sampled_from([*HUMAN_STAGES, "?"]), st.sampled_from([1, 20, 130])), max_size=5),
    roles=st.sets(st.sampled_from(FULL)),
    usable_min=st.sampled_from([0, 20, 150]),
    complete=st.booleans(),
)
def test_no_sign_rests_on_a_measured_index_and_a_finished_night_is_never_early(stretches, roles, usable_min, complete):
    records = [*epochs(*stretches), *windows(usable_min, USABLE | {"atonia_s": 10})]
    summary = summarise(records, night=header(sorted(roles)), complete=complete)
    figures = summary.sleep | summary.indices
    for each in summary.disorders.values():
        first = each.evidence[0]
        assert (each.level == NO_SIGN) == (first.verdict == "normal" and first.value is not None)
        assert each.level not in (EARLY, UNASSESSED) or (each.reason and "None" not in each.reason)
        assert not (complete and each.level == EARLY)
        assert all(row.value == figures[row.name] for row in each.evidence)


def test_a_long_latency_or_much_wake_alone_is_no_insomnia_pattern():
    assert card("insomnia", epochs(("W", 40), ("N2", 200), ("W", 50), ("N2", 200))).level == NO_SIGN


def test_unscored_time_does_not_lower_the_efficiency():
    assert card("insomnia", epochs(("W", 10), ("?", 200), ("N2", 300))).level == NO_SIGN


@pytest.mark.parametrize(
    ("slept_min", "complete", "level"),
    [
        (240, True, NO_SIGN),
        (239.5, True, PRESENT),
        (239.5, False, POSSIBLE),
        (180, True, PRESENT),
        (179.5, True, UNASSESSED),
        (179.5, False, EARLY),
    ],
)
def test_efficiency_under_80_per_cent_counts_from_four_hours_and_only_at_the_end(slept_min, complete, level):
    assert card("insomnia", epochs(("W", 30), ("N2", slept_min), ("W", 30)), complete=complete).level == level


def test_a_night_without_any_sleep_is_an_insomnia_pattern():
    assert card("insomnia", epochs(("W", 300))).level == PRESENT


def test_a_long_recording_without_lights_markers_says_what_it_counted():
    night = epochs(("W", 300), ("N2", 450))
    assert card("insomnia", night).reason == "Lights off was not marked, so all 12 h count as time in bed."
    assert card("insomnia", [*night, Marker(time_s=17_000, marker="lights_off")]).level == NO_SIGN


@pytest.mark.parametrize(
    ("stretches", "cause"),
    [
        ([("W", 12), ("N1", 3), ("REM", 40), ("W", 35)], "nap"),
        ([("W", 510), ("N2", 454), ("W", 356)], "22 h in bed"),
        ([("W", 10), ("N2", 454), ("W", 976), ("N2", 454)], "parts 16 h apart"),
        ([("W", 10), ("N2", 200), ("?", 400), ("N2", 200)], "parts 7 h apart"),
    ],
)
def test_what_is_not_one_night_gets_statistics_and_no_verdict_that_assumes_one(stretches, cause):
    summary = summarise(epochs(*stretches), disorder_model=FixedScores(0.9))
    assert cause in summary.not_one_adult_night and summary.healthy is None
    assert summary.sleep["sleep_latency_min"] == stretches[0][1]
    for name in ("insomnia", "narcolepsy"):
        assert (summary.disorders[name].level, summary.disorders[name].reason) == (
            UNASSESSED,
            summary.not_one_adult_night,
        )
        assert not any(row.verdict for row in summary.disorders[name].evidence)


def test_a_low_rate_per_hour_of_a_whole_day_reassures_nobody():
    sdb = card("sdb", [*epochs(("?", 1000)), *windows(1000, {"spo2_s": 10})], night=header([Role.SPO2]))
    assert sdb.level == UNASSESSED and "more than one night" in sdb.reason


def test_lights_markers_make_one_night_of_a_whole_day():
    lights = [Marker(time_s=500 * 60, marker="lights_off"), Marker(time_s=970 * 60, marker="lights_on")]
    summary = summarise([*epochs(("W", 510), ("N2", 454), ("W", 356)), *lights])
    assert summary.not_one_adult_night is None and summary.disorders["insomnia"].level == NO_SIGN


@pytest.mark.parametrize(("age_years", "level"), [(0.5, UNASSESSED), (17.9, UNASSESSED), (18, NO_SIGN)])
def test_a_child_gets_the_figures_and_no_verdict(age_years, level):
    records = [*epochs(("W", 10), ("N2", 300)), *windows(310), *events("apnea", 15, start_s=600)]
    summary = summarise(records, night=header(age_years=age_years))
    sdb = summary.disorders["sdb"]
    assert (sdb.level, sdb.evidence[0].value) == (level, 3)
    if level == UNASSESSED:
        assert sdb.evidence[0].title == "AHI" and summary.healthy is None
        assert all(each.level == level and "for adults" in each.reason for each in summary.disorders.values())


@pytest.mark.parametrize(
    ("age_years", "ages", "poor_efficiency", "good_waso_min"),
    [(None, "26 to 64, as no age was given", 0.75, 20), (25, "18 to 25", 0.65, 20), (65, "65 and over", 0.75, 30)],
)
def test_the_healthy_ranges_go_by_age(age_years, ages, poor_efficiency, good_waso_min):
    healthy = summarise(epochs(("N2", 400)), night=header(age_years=age_years)).healthy
    assert healthy.ages == ages
    assert (healthy.ranges["efficiency"].poor_low, healthy.ranges["waso_min"].high) == (poor_efficiency, good_waso_min)


@pytest.mark.parametrize(("n_unfamiliar", "level"), [(5, PRESENT), (6, UNASSESSED)])
def test_stages_from_a_mostly_unfamiliar_signal_accuse_nobody(n_unfamiliar, level):
    estimates = [
        Estimate(time_s=at, stage="W", probabilities={"W": 1}, unfamiliar=at < n_unfamiliar) for at in range(10)
    ]
    assert card("insomnia", [*epochs(("W", 300)), *estimates]).level == level


@pytest.mark.parametrize(("latency_min", "level", "index"), [(0, PRESENT, 1), (15, PRESENT, 1), (15.5, NO_SIGN, 0)])
def test_sleep_onset_rem_is_within_fifteen_minutes(latency_min, level, index):
    summary = summarise(epochs(("W", 5), ("N1", latency_min), ("REM", 0.5), ("N2", 90)), complete=False)
    assert (summary.disorders["narcolepsy"].level, summary.indices["sleep_onset_rem"]) == (level, index)


@pytest.mark.parametrize(
    ("rem_min", "probability", "level"), [(0.5, 1, NO_SIGN), (10, 0.35, NO_SIGN), (10, 0.95, PRESENT)]
)
def test_a_stagers_rem_must_be_sustained_and_confident(rem_min, probability, level):
    night = [
        epoch.model_copy(update={"probabilities": {epoch.stage: probability if epoch.stage == "REM" else 1}})
        for epoch in epochs(("W", 5), ("N1", 5), ("REM", rem_min), ("N2", 200))
    ]
    assert card("narcolepsy", night).level == level


@pytest.mark.parametrize(
    ("before", "level"), [([], UNASSESSED), ([("W", 5), ("?", 5.5)], UNASSESSED), ([("W", 5), ("?", 5)], PRESENT)]
)
def test_sleep_onset_must_have_been_seen(before, level):
    assert card("narcolepsy", epochs(*before, ("N2", 2), ("REM", 20), ("N2", 200))).level == level


def test_a_card_draws_its_deciding_index_over_the_night_and_follows_edits():
    night = [*epochs(("N2", 120)), *windows(120), *events("apnea", 30, start_s=3600)]
    trend = card("sdb", night).index_trend
    assert trend[-1] == (7200, 15) and all(value == 0 for time_s, value in trend if time_s <= 3600)
    assert 20 < len(trend) <= 48 and trend[0][0] >= 900
    assert card("sdb", [*night, Rejection(event_id="apnea 3600")]).index_trend[-1] == (7200, 14.5)


def two_hours(*found):
    return [*epochs(("N2", 120)), *windows(120), *found]


@pytest.mark.parametrize(
    ("count", "level", "severity"),
    [
        (9, NO_SIGN, "normal"),
        (10, PRESENT, "mild"),
        (29, PRESENT, "mild"),
        (30, PRESENT, "moderate"),
        (59, PRESENT, "moderate"),
        (60, PRESENT, "severe"),
    ],
)
def test_ahi(count, level, severity):
    sdb = card("sdb", two_hours(*events("apnea", count)))
    assert (sdb.level, sdb.evidence[0].title, sdb.evidence[0].value) == (level, f"AHI ({severity})", count / 2)


@pytest.mark.parametrize(
    ("count", "complete", "level"),
    [(9, False, POSSIBLE), (10, False, PRESENT), (3, True, POSSIBLE), (0, False, EARLY), (0, True, UNASSESSED)],
)
def test_an_early_rate_needs_the_events_of_two_hours(count, complete, level):
    assert card("sdb", [*epochs(("N2", 30)), *windows(30), *events("apnea", count)], complete=complete).level == level


@pytest.mark.parametrize(("count", "level"), [(9, NO_SIGN), (10, POSSIBLE), (29, POSSIBLE), (30, PRESENT)])
@pytest.mark.parametrize("stage", ["N2", "?"])
def test_an_oximeter_alone_gives_an_estimate_that_says_so(stage, count, level):
    records = [*epochs((stage, 120)), *windows(120, {"spo2_s": 10}), *events("desaturation", count)]
    sdb = card("sdb", records, night=header([Role.SPO2]))
    assert sdb.level == level and sdb.evidence[1].needs == "an airflow channel"
    assert "oximetry alone" in sdb.reason and ("wake included" in sdb.evidence[0].title) == (stage == "?")


@pytest.mark.parametrize(("airflow_min", "level"), [(60, UNASSESSED), (59.5, PRESENT)])
def test_the_odi_decides_only_when_airflow_was_mostly_unusable(airflow_min, level):
    signals = windows(airflow_min) + windows(120 - airflow_min, {"spo2_s": 10}, start_s=airflow_min * 60)
    assert card("sdb", [*epochs(("N2", 120)), *signals, *events("desaturation", 40)]).level == level


@pytest.mark.parametrize(
    ("count", "subtype", "level"), [(30, "periodic", NO_SIGN), (31, "periodic", PRESENT), (99, "", NO_SIGN)]
)
def test_plm_index_over_fifteen(count, subtype, level):
    assert card("plm", two_hours(*events("leg_movement", count, subtype=subtype))).level == level


def test_leg_movements_without_stages_are_at_most_possible():
    records = [*epochs(("?", 120)), *windows(120), *events("leg_movement", 99, subtype="periodic")]
    assert card("plm", records, night=header([Role.LEG])).level == POSSIBLE


def rem(minutes, index):
    return [*epochs(("N2", 60), ("REM", minutes)), *windows(90, {"atonia_s": 10 * index, "tone_s": 10 - 10 * index})]


@pytest.mark.parametrize(("index", "level"), [(0.79, PRESENT), (0.8, POSSIBLE), (0.89, POSSIBLE), (0.9, NO_SIGN)])
def test_atonia_index(index, level):
    assert card("rbd", rem(20, index)).level == level


@pytest.mark.parametrize(("minutes", "level"), [(0, EARLY), (19.5, POSSIBLE), (20, PRESENT)])
def test_atonia_on_a_growing_night_waits_for_twenty_minutes_of_rem(minutes, level):
    assert card("rbd", rem(minutes, 0.5), complete=False).level == level


@pytest.mark.parametrize(
    ("score", "reliable", "level"), [(0.5, True, NO_SIGN), (0.51, True, POSSIBLE), (0.99, False, NO_SIGN)]
)
def test_only_a_reliable_score_above_its_threshold_raises_a_card(score, reliable, level):
    model = FixedScores(score, reliable=reliable)
    insomnia = card("insomnia", epochs(("W", 5), ("N2", 300)), disorder_model=model)
    assert (insomnia.level, insomnia.score) == (level, score)


def test_a_card_names_the_channel_that_it_lacks():
    cards = summarise(epochs(("N2", 90)), night=header([Role.EEG])).disorders
    needs = [cards[name].evidence[0].needs for name in ("plm", "rbd", "sdb")]
    assert needs == ["a leg EMG channel", "a chin EMG channel", "an airflow channel"]
    unstaged = card("insomnia", epochs(("?", 90)), night=header([Role.SPO2]))
    assert unstaged.level == UNASSESSED and {row.needs for row in unstaged.evidence} == {"an EEG channel"}
