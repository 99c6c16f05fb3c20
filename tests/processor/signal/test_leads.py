import numpy as np

from somnoscope import Channel, Chunk, Engine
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
