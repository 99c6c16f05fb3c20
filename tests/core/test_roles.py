import pytest

from somnoscope import Channel, InputError
from somnoscope.core.channels import Role
from somnoscope.core.montage import Montage
from somnoscope.core.roles import guess_role, unique_labels

LABELS = {
    "eeg": "EEG C4-M1|C4:A1|c4_m1|EEG Fpz-Cz|POL C3-Ref|AF7|C3|C3A2|EEG(sec)|TP9|Fp1-F3|EEG_P|O2-M1|EEG A1-C4|T3",
    "eog": "E1-M2|LOC|ROC-LOC|EOG(L)|EOG horizontal|Lefteye|HEOG|EEG LOC-A2|E2",
    "chin": "Chin1-Chin2|EMG submental|EMG1-EMG2|EMG|EMG Chin",
    "leg": "LAT|RAT|Leg L|Left Leg|EMG Tib-L|DX1-DX2|LLeg|EMG Leg-R",
    "spo2": "SaO2|SpO2|Saturation|SAO2|SpO₂",
    "pulse": "Pulse|H.R.|HR|Heart Rate",
    "airflow": "Flow|Airflow|Nasal Pressure|Resp oro-nasal|NEW AIR|Flow.40ms|RIP Flow",
    "effort": "Thorax|THOR RES|ABDO RES|Abdomen|Chest|ribcage",
    "ecg": "ECG|EKG|ECG1-ECG2|EEG EKG1-REF",
    "snore": "Snore|Sound",
    "position": "POSITION|BodyPos|Pos.",
    "reference": "M1|A2|EEG A1-REF|M1M2",
    "other": "C3 Impedance|C3 Impédance|C4-M1 (Imp)|Status|OX stat|Pulse Waveform|Flow Limitation|Right AUX|sine 8 Hz|",
}


@pytest.mark.parametrize("role", LABELS)
def test_roles_are_guessed_from_labels(role):
    labels = LABELS[role].split("|")
    assert {label: guess_role(label) for label in labels} == dict.fromkeys(labels, role)


def test_the_declared_type_decides_only_when_the_label_says_nothing():
    assert [guess_role(label, "", "EEG") for label in ("Ch7", "SpO2", "triggerStream")] == ["eeg", "spo2", "other"]


def test_labels_are_made_unique():
    assert unique_labels(["F1", "F1", "", "F1"]) == ["F1", "F1 #2", "3", "F1 #3"]


def test_naming_a_channel_takes_the_role_from_the_others():
    channels = [Channel("EEG C4-M1", 100, "", Role.EEG), Channel("X1", 100), Channel("SpO2", 1, "%", Role.SPO2)]
    chosen = Montage({Role.EEG: ["x1"]}, unit="mV").apply(channels)
    assert [(channel.role, channel.unit) for channel in chosen] == [("other", ""), ("eeg", "mV"), ("spo2", "%")]
    assert Montage({Role.EEG: ["C4-M1"]}).apply(channels) == channels


def test_a_wrong_name_lists_the_labels():
    with pytest.raises(InputError, match=r"--eog 'Y' names no channel; choose from 'X1'"):
        Montage({Role.EOG: ["Y"]}).apply([Channel("X1", 100)])
