import pytest

from somnoscope import Channel, InputError
from somnoscope.core.channels import Role
from somnoscope.core.montage import Montage
from somnoscope.core.roles import guess_role
from somnoscope.processor.eligibility import arrange, channel_warnings
from somnoscope.processor.signal.leads import choose_leads

SOCKETS = "|".join(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))


def bed(labels, **named):
    """The leads and the warnings. A label may end in `@RATE`."""
    parts = [label.partition("@") for label in labels.split("|")]
    sent = [Channel(label, float(rate or 128), "uV", guess_role(label)) for label, _, rate in parts]
    montage = Montage({Role(role): names.split("|") for role, names in named.items()})
    channels = arrange(sent, montage)
    preferred = montage.preferred(channels)
    leads = choose_leads(channels, preferred=preferred)
    return [lead.label for lead in leads], channel_warnings(channels, leads, preferred=preferred)


def test_any_role_takes_a_derivation_and_a_reference_may_be_shared():
    named = {"eeg": "C4-X1|C3-X2", "eog": "X3-X2", "chin": "X4-X5", "ecg": "X6-X1"}
    assert bed("C3|C4|X1|X2|X3|X4|X5|X6", **named) == (["C4-X1", "C3-X2", "X3-X2", "X4-X5", "X6-X1"], [])
    assert bed("1|2|3", eeg="1-2") == (["1-2"], [])
    assert bed("C4|M1|M2", eeg="C4-M2") == (["C4-M2"], [])
    assert bed("POL C4-Ref|POL X1-Ref", eeg="POL C4-Ref-POL X1-Ref") == (["C4-X1"], [])


@pytest.mark.parametrize(
    ("labels", "named", "cause"),
    [
        ("C4|X1@64", {"eeg": "C4-X1"}, "different rates"),
        ("C4|X1", {"eeg": "C4-X2"}, "names no channel"),
        ("C4|X1", {"eeg": "C4-C4"}, "names no channel"),
        ("C4|X1|X2", {"eeg": "C4-X1", "eog": "C4-X2"}, "named for both"),
        (SOCKETS, {}, "A1 to D32 number the amplifier's sockets"),
        ("Thorax|Abdomen", {}, "--eeg none"),
        ("SpO2@1|X1", {}, "name one with --eeg"),
    ],
)
def test_refusals_name_the_cause(labels, named, cause):
    with pytest.raises(InputError, match=cause):
        bed(labels, **named)


@pytest.mark.parametrize(
    ("labels", "named", "advice"),
    [
        ("C3|C4|EXG1|EXG2|Status", {}, "--eeg C4-EXG1"),
        ("C4|M1@64", {}, "No reference was found for C4"),
        ("C4|EXG1|E1", {"eeg": "C4-EXG1"}, "--eog E1-LABEL"),
        (SOCKETS, {"eeg": "C4"}, "No reference was found for C4"),
        ("EEG 001|EEG 002|EEG 003|EEG 004", {}, "The EEG is a guess"),
        ("C4-M1|Chin1|Chin2@64", {}, "one electrode of a pair"),
        ("Flow@25", {}, "There is no EEG"),
        ("Thorax|Abdomen|SpO2@1", {}, "There is no EEG"),
        ("Flow@25|X1", {}, "among 'X1'"),
    ],
)
def test_a_doubtful_bed_is_scored_with_one_warning(labels, named, advice):
    leads, (warning,) = bed(labels, **named)
    assert leads and advice in warning


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ("C4-M1|E1|E2", {}),
        ("C3|C4|E1|E2|M1|M2", {}),
        ("TP9|AF7|AF8|TP10", {}),
        ("EEG1|EEG2|EEG3", {}),
        (SOCKETS, {"eeg": "B22-D32"}),
        ("EEG 001|EEG 002|EEG 003|EEG 004", {"eeg": "EEG 003"}),
    ],
)
def test_a_usual_bed_gets_no_warning(labels, named):
    assert bed(labels, **named)[1] == []
