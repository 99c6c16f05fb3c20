import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine
from somnoscope.core.channels import Role
from somnoscope.core.roles import guess_role
from somnoscope.processor.signal.leads import choose_leads
from support.sleepers import agreement, eeg, score, stager, stages


def channels(labels, rate_hz=128):
    return [Channel(label, rate_hz, "uV", guess_role(label)) for label in labels.split("|")]


def leads(labels, **options):
    return [lead.label for lead in choose_leads(channels(labels), **options)]


def test_single_electrodes_get_their_usual_references():
    assert leads("O1|C3|C4|E1|E2|M1|M2|Chin1|Chin2") == ["C4-M1", "C3-M2", "E1-M2", "E2-M1", "Chin1-Chin2"]
    assert leads("POL C3-Ref|POL A2-Ref") == ["C3-A2"]


def test_a_derivation_that_is_sent_is_not_made_again():
    assert leads("C4|M1|C4-M1|F4") == ["C4-M1", "F4-M1"]


def test_central_eeg_comes_first_unless_the_user_says_otherwise():
    assert leads("O2-M1|F4-M1|C3-M2") == ["C3-M2", "F4-M1"]
    assert leads("EEG Pz-Oz|EEG Fpz-Cz") == ["EEG Fpz-Cz", "EEG Pz-Oz"]
    assert leads("TP9|AF7|AF8|TP10") == ["AF7", "AF8"]
    assert leads("O2-M1|F4-M1|C3-M2", preferred=["O2-M1"]) == ["O2-M1", "C3-M2"]


def test_what_is_common_to_electrode_and_reference_is_gone():
    common = np.cumsum(np.random.default_rng(0).normal(0, 30, len(eeg())))
    engine = Engine(channels("C4|M1"), models=[stager()])
    results = engine.process([Chunk(0, 0, np.array([eeg() + common, common], np.float32))])
    assert agreement(stages(results), stages(score(eeg()))) == 1


def test_muscles_and_airflow_are_the_ones_meant():
    assert leads("LAT1|LAT2|RAT1|RAT2") == ["Lat1-Lat2", "Rat1-Rat2"]
    assert leads("EMG Left Arm|EMG1|Chin") == ["Chin"]
    assert leads("CPAP Flow|Flow Limit|Airflow|Pulse Transit|Pulse") == ["Airflow", "CPAP Flow", "Pulse"]


def test_a_dead_electrode_is_not_hidden_by_its_living_reference():
    living = eeg()[: 128 * 90]
    assert (
        stages(Engine(channels("C4|M1"), models=[stager()]).process([Chunk(0, 0, np.array([0 * living, living]))]))
        == ["?"] * 3
    )


@pytest.mark.parametrize(
    "labels",
    [
        "LEFT LEG1|LEFT LEG2|RIGHT LEG1|RIGHT LEG2",
        "L-LEG1|L-LEG2|R-LEG1|R-LEG2",
        "LAT-L|LAT-U|RAT-L|RAT-U",
        "LLEG+|LLEG-|RLEG+|RLEG-",
        "Leg1+|Leg1-|Leg2+|Leg2-",
        "Leg1 L|Leg2 L|Leg1 R|Leg2 R",
        "EMG LAT1-Ref|EMG LAT2-Ref|EMG RAT1-Ref|EMG RAT2-Ref",
        "SX1|SX2|DX1|DX2",
        "Tib left upper|Tib left lower|Tib right upper|Tib right lower",
    ],
)
def test_each_leg_gets_one_bipolar_lead(labels):
    assert [{lead.channel, lead.reference} for lead in choose_leads(channels(labels))] == [{0, 1}, {2, 3}]


@pytest.mark.parametrize("labels", ["Leg 1|Leg 2", "Leg-L|Leg-R", "LAT|RAT", "DX1-DX2|SX1-SX2", "LAT1|RAT1"])
def test_two_legs_are_not_subtracted_from_each_other(labels):
    assert leads(labels) == labels.split("|")


def test_a_leg_is_not_read_twice():
    assert leads("LAT1|LAT2|LAT1-LAT2|RAT1|RAT2") == ["LAT1-LAT2", "Rat1-Rat2"]
    assert leads("Left Leg|LAT|Right Leg") == ["Left Leg", "Right Leg"]


@pytest.mark.parametrize("labels", ["EMG1|EMG2", "L Chin|R Chin", "ChinL|ChinR|ChinA", "Chin 1|Chin 2", "Chin+|Chin-"])
def test_chin_electrodes_make_one_bipolar_lead(labels):
    assert [(lead.channel, lead.reference) for lead in choose_leads(channels(labels))] == [(0, 1)]


def test_a_bipolar_chin_is_read_as_it_is():
    assert leads("Chin1-Chin2|Chin1-Chin3") == ["Chin1-Chin2"]
    assert leads("EMG1|EMG2|EMG1-EMG2") == ["EMG1-EMG2"]


def test_wide_derivations_come_before_neighbours():
    eight = {"counts": {Role.EEG: 8}}
    assert leads("Fp2-F4|C4-P4|C4-A1") == ["C4-A1", "C4-P4"]
    assert leads("Fp1-O1|Fp1-F7|F8-F7|F7-O1|F8-O2", **eight) == ["Fp1-O1", "F7-O1", "F8-O2", "Fp1-F7", "F8-F7"]
    assert leads("Cz|C4-A1|C4-M1|EEG A1-C4|O1-M2", **eight) == ["C4-A1", "O1-M2"]


def test_a_repeated_label_is_another_lead_and_its_number_no_electrode():
    assert leads("C4-M1|C4-M1 #2") == ["C4-M1", "C4-M1 #2"]
    assert leads("F1|F2|F1 #2") == ["F1", "F2"]


def test_a_shared_recording_reference_cancels():
    assert leads("C4-E1|M1-E1|C3-M2") == ["C4-M1", "C3-M2"]


def test_airflow_is_read_from_both_kinds_of_sensor_and_effort_from_both_belts():
    assert leads("XFlow|Flow|Cannula|Nasal Pressure|CPAP Flow|Therm") == ["Therm", "Cannula"]
    assert leads("Thermistor|Oral Therm|CPAP Flow") == ["Thermistor", "CPAP Flow"]
    assert leads("RIP Flow|Flow1|Flow2") == ["Flow1", "Flow2"]
    assert leads("Chest|Thorax|Abdomen") == ["Chest", "Abdomen"]
