import pytest

from somnoscope import Channel, InputError
from somnoscope.core.channels import Role
from somnoscope.core.montage import Montage
from somnoscope.core.roles import airflow_sensor, declared_sensor, guess_role, socket_labels, unique_labels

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
# Other languages, labels that are cut off, and recorders that name their common reference.
OTHER_LABS = {
    "eeg": "C3-E1|F4:M1|EEG1|O2A1",
    "eog": "E1M2|E2M2|E-1|E-2|E2-E1|LOCA2|EOG dx|EOGl:M2|L-EOG",
    "chin": "1-2|1-F|2-F|L Chin|cchin_l|milo|Lower.Left-Upper|CHIN1-E1|Mentalis",
    "leg": "LAT-E1|LAT-U|LLEG+|L-LEG1|PLMl|Tib sin|lleg_r|Leg/R|RTib|Bein li",
    "spo2": "SA02nonin|SpO2.1s|O2 Sat|SpO2 B-B",
    "pulse": "HRate|DHR|PulseRate|Pulse.1s|SpO2 Pulse",
    "airflow": "TERMISTORE|Canula|NEWAIR|New A/F|MaskFlow|CPAPFLOW|PNEUMFLOW|oralflow|nas_pres|NAF1|"
    "AIRFLOW-E1|NPAF|Flow Th",
    "effort": "ADDDOME|toracico|VAB|VTH|ABD-E1|CHEST-E1|Effort THO|RIP Abdom|Resp Belt|Torax",
    "ecg": "ECG-E1|ECG II",
    "snore": "Schnarc|SNORE-E1|PHONO|Pressure Snore",
    "position": "Posizione|BPOS|PosSensor|ManPos|BPOSdc1|Positon|Körperlage",
    "reference": "M1-E1|A2-Cz",
    "other": "EEG1_Off|EMG_Off|SpO2Sta|Pulse_Amp|Heart Rate Varia|FlowLim.2s|OxSTAT|PulseWave|Press.40ms|MaskPress.2s|"
    "CPAP Pressure|Flow Leak|EtCO2|EMG Masseter|LArm EMG|PosAngle|XSum|Pleth-E1|DC1-E1|RespRate.2s|"
    "DIG DTRIG|O2 Flow|Oxygen flow|Abd_Amp|Flow Amplitude",
}
SENSORS = {
    "thermal": "Thermistor|TERMISTORE|Flow Th|Therm|NEW AIR|New A/F|Resp oro-nasal|oralflow|Nasal Therm|TFlow",
    "pressure": "Nasal Pressure|nas_pres|Canula|CannulaFlow|PTAF|Pressure Flow|NasalP|PFlow|Oral Pressure",
    "flow": "CPAP Flow|CPAPFLOW|pap_flow|MaskFlow|PNEUMFLOW|CFlow|Flow.40ms",
    "unknown": "Airflow|Flow|Resp nasal|Flow Patient|RIP Flow",
}


@pytest.mark.parametrize("role", LABELS)
def test_roles_are_guessed_from_labels(role):
    labels = f"{LABELS[role]}|{OTHER_LABS[role]}".split("|")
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


@pytest.mark.parametrize("sensor", SENSORS)
def test_airflow_sensors_are_told_apart(sensor):
    labels = SENSORS[sensor].split("|")
    assert {label: airflow_sensor(label) for label in labels} == dict.fromkeys(labels, sensor)


def test_the_transducer_and_the_unit_decide_where_the_label_does_not():
    assert airflow_sensor("Resp nasal", "", declared_sensor("Nasal pressure")) == "pressure"
    assert airflow_sensor("Thermistor", "mbar", "pressure") == "thermal"
    assert [airflow_sensor("Flow", unit) for unit in ("cmH2O", "L/s", "°C", "uV")] == [
        "pressure",
        "flow",
        "thermal",
        "unknown",
    ]
    assert declared_sensor("AgAgCl electrodes") == ""


def test_sockets_are_told_from_places():
    def sockets(labels):
        return socket_labels([Channel(label, 128) for label in labels])

    biosemi = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    net = [f"E{number}" for number in range(1, 129)]
    assert sockets([*biosemi, "EXG1"]) == biosemi
    assert sockets([*net, "Cz"]) == net
    assert sockets([*(f"F{n}" for n in range(1, 11)), *(f"C{n}" for n in range(1, 7)), "A1", "A2", "E1", "E2"]) == []
