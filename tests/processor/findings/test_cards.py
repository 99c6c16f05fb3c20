import pytest

from somnoscope.core.channels import Role
from somnoscope.core.summary import DISORDERS, Reliability
from support.ledger_nights import epochs, events, header, summarise, windows

PRESENT, POSSIBLE, NO_SIGN, EARLY = "present tonight", "possible", "no sign", "too early"


def card(name, records, **options):
    return summarise(records, **options).disorders[name]


class FixedScores:
    def __init__(self, score, *, reliable=True):
        reliability = Reliability(auroc=0.8, auroc_low=0.6, auroc_high=0.9, threshold=0.5, reliable=reliable)
        self.reliability, self.score = dict.fromkeys(DISORDERS, reliability), score

    def scores(self, stages):
        return dict.fromkeys(DISORDERS, self.score)


def test_at_first_every_card_is_too_early_and_says_what_it_waits_for():
    cards = summarise([], complete=False).disorders
    assert tuple(cards) == DISORDERS and {card.level for card in cards.values()} == {EARLY}
    assert all(row.needs for card in cards.values() for row in card.evidence if row.value is None)


@pytest.mark.parametrize(
    ("slept_min", "complete", "level"),
    [(59.5, False, EARLY), (60, False, NO_SIGN), (14.5, True, EARLY), (15, True, NO_SIGN)],
)
def test_no_sign_waits_for_an_hour_of_sleep_or_the_nights_end(slept_min, complete, level):
    assert card("insomnia", epochs(("W", 10), ("N2", slept_min)), complete=complete).level == level


@pytest.mark.parametrize(("minutes", "level"), [(30, NO_SIGN), (30.5, PRESENT)])
def test_latency_and_wake_after_sleep_onset_over_thirty_minutes(minutes, level):
    assert card("insomnia", epochs(("W", minutes), ("N2", 400)), complete=False).level == level
    assert card("insomnia", epochs(("N2", 200), ("W", minutes), ("N2", 200)), complete=False).level == level


def test_a_latency_made_of_unscored_time_raises_nothing():
    assert card("insomnia", epochs(("W", 10), ("?", 40), ("N2", 400))).level == NO_SIGN


@pytest.mark.parametrize(
    ("slept_min", "complete", "level"),
    [
        (340, True, NO_SIGN),
        (339.5, True, PRESENT),
        (339.5, False, POSSIBLE),
        (180, True, PRESENT),
        (179.5, True, NO_SIGN),
    ],
)
def test_efficiency_under_85_per_cent_counts_from_four_hours_and_only_at_the_end(slept_min, complete, level):
    assert card("insomnia", epochs(("W", 30), ("N2", slept_min), ("W", 30)), complete=complete).level == level


def test_a_night_without_any_sleep_is_an_insomnia_pattern():
    assert card("insomnia", epochs(("W", 300))).level == PRESENT


@pytest.mark.parametrize(("latency_min", "level", "index"), [(0, PRESENT, 1), (15, PRESENT, 1), (15.5, NO_SIGN, 0)])
def test_sleep_onset_rem_is_within_fifteen_minutes(latency_min, level, index):
    summary = summarise(epochs(("W", 5), ("N1", latency_min), ("REM", 0.5), ("N2", 90)), complete=False)
    assert (summary.disorders["narcolepsy"].level, summary.indices["sleep_onset_rem"]) == (level, index)


@pytest.mark.parametrize(("rem_min", "level"), [(1.5, POSSIBLE), (2, PRESENT)])
def test_a_stagers_rem_must_last_two_minutes(rem_min, level):
    assert (
        card("narcolepsy", epochs(("W", 5), ("N1", 15), ("REM", rem_min), ("N2", 90), probabilities={"W": 1})).level
        == level
    )


@pytest.mark.parametrize(
    ("before", "raised"), [([], False), ([("W", 5), ("?", 5.5)], False), ([("W", 5), ("?", 5)], True)]
)
def test_sleep_onset_must_have_been_seen(before, raised):
    assert (card("narcolepsy", epochs(*before, ("N2", 2), ("REM", 20), ("N2", 90))).level == PRESENT) == raised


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
    ("count", "complete", "level"), [(9, False, POSSIBLE), (10, False, PRESENT), (3, True, PRESENT)]
)
def test_an_early_rate_needs_the_events_of_two_hours(count, complete, level):
    assert card("sdb", [*epochs(("N2", 30)), *windows(30), *events("apnea", count)], complete=complete).level == level


@pytest.mark.parametrize(("count", "level"), [(9, NO_SIGN), (10, POSSIBLE), (29, POSSIBLE), (30, PRESENT)])
@pytest.mark.parametrize("stage", ["N2", "?"])
def test_an_oximeter_alone_gives_an_estimate_that_says_so(stage, count, level):
    records = [*epochs((stage, 120)), *windows(120, {"spo2_s": 10}), *events("desaturation", count)]
    sdb = card("sdb", records, night=header([Role.SPO2]))
    assert sdb.level == level and sdb.evidence[0].needs == "an airflow channel"
    assert "oximetry alone" in sdb.evidence[1].title and ("recording" in sdb.evidence[1].title) == (stage == "?")


@pytest.mark.parametrize(("airflow_min", "level"), [(60, NO_SIGN), (59.5, PRESENT)])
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
    cards = summarise(epochs(("W", 5), ("N2", 90)), night=header([Role.EEG]), disorder_model=model).disorders
    assert {(card.level, card.score) for card in cards.values()} == {(level, score)}


def test_a_card_names_the_channel_that_it_lacks():
    cards = summarise(epochs(("N2", 90)), night=header([Role.EEG])).disorders
    needs = [cards[name].evidence[0].needs for name in ("plm", "rbd", "sdb")]
    assert needs == ["a leg EMG channel", "a chin EMG channel", "an airflow channel"]
    unstaged = card("insomnia", epochs(("?", 90)), night=header([Role.SPO2]))
    assert unstaged.level == EARLY and {row.needs for row in unstaged.evidence} == {"an EEG channel"}


@pytest.mark.parametrize("stage", ["N2", "?"])
@pytest.mark.parametrize("roles", [[], [Role.SPO2], list(Role)])
def test_evidence_repeats_the_summarys_own_figures(stage, roles):
    summary = summarise([*epochs((stage, 60)), *windows(60), *events("apnea", 9)], night=header(roles))
    figures = summary.sleep | summary.indices
    assert all(row.value == figures[row.name] for card in summary.disorders.values() for row in card.evidence)
