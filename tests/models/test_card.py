from somnoscope.models.folder import load_model
from support.stagers import CARD


def errors(**typical):
    return {"sleep_errors": {key: {"typical_error": error} for key, error in typical.items()}}


METRICS = {
    "all_leads": errors(waso_min=99),
    "first_eeg": errors(waso_min=5, rem_min=9, rem_latency_min=None, recording_min=0),
    "second_eeg": errors(waso_min=7, rem_min=8, rem_latency_min=None, recording_min=0),
}


def test_a_typical_error_is_that_of_the_weaker_single_lead():
    assert CARD.model_copy(update={"metrics": METRICS}).used().typical_errors == {"waso_min": 7, "rem_min": 9}


def test_an_older_card_and_one_from_simulated_nights_have_no_typical_errors():
    for update in ({"metrics": {"first_eeg": {"kappa": 0.7}}}, {"metrics": METRICS, "training": {"simulated": True}}):
        assert CARD.model_copy(update=update).used().typical_errors == {}


def test_the_shipped_stager_has_typical_errors():
    typical = load_model("stager").card.used().typical_errors
    assert all(typical[key] > 0 for key in ("total_sleep_min", "sleep_latency_min", "rem_latency_min", "efficiency"))
