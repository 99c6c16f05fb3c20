import pytest

from somnoscope.core.channels import Role
from support.ledger_nights import epochs, header, summarise, windows

SLOW = {"delta": 0.6, "theta": 0.2, "alpha": 0.1, "sigma": 0.05, "beta": 0.05}
FAST = {"delta": 0.2, "theta": 0.2, "alpha": 0.2, "sigma": 0.1, "beta": 0.3}
MEASURES = {"eeg_s": 10, "depth": 0.6}


def night():
    """100 min of sleep. REM lasts 15 and 5 min; the first 10 min are fast, and the rest slow."""
    return [
        *epochs(("N2", 40), ("REM", 15), ("N3", 40), ("REM", 5)),
        *windows(10, MEASURES, band_power=FAST),
        *windows(90, MEASURES, start_s=600, band_power=SLOW),
    ]


def test_each_score_by_hand():
    values = {name: score.value for name, score in summarise(night()).research.items()}
    assert values == pytest.approx(
        {
            "restless_legs": (0.2 + 3 * 0.1) / (0.7 + 3 * 0.35),
            "apnea": 1 / 199,
            "rem_instability": 0.25,
            "narcolepsy": ((0.5 + 0.15) / 2 + 0.25) / 2,
            "insomnia": ((0.3 + 7 * 0.05) / (0.8 + 7 * 0.4) + 0.25) / 2,
            "sleep_depth": (0.6 + 0.75) / 2,
        },
        abs=0.001,
    )


def test_narcolepsy_comes_at_the_end():
    research = summarise(night(), complete=False).research
    assert [name for name, score in research.items() if score.value is None] == ["narcolepsy"]
    assert "end" in research["narcolepsy"].needs


def test_they_say_what_they_need():
    assert {score.needs for score in summarise([], night=header([Role.SPO2])).research.values()} == {"an EEG channel"}


def test_they_leave_the_cards_alone():
    without = [
        record.model_copy(update={"band_power": {}}) if record.kind == "window" else record for record in night()
    ]
    assert summarise(without).research != summarise(night()).research
    assert summarise(without).disorders == summarise(night()).disorders
