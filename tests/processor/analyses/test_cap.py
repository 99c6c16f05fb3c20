import math

import pytest

from somnoscope.processor.analyses.analysis import StagesSoFar
from somnoscope.processor.analyses.candidates import candidate
from somnoscope.processor.analyses.cap import Cap, Sequences
from support.analysis_beds import detect, eeg, scale_tone


def sequences(*phases, stages=("N2",) * 40):
    """(onset, end) of each sequence that A phases of (onset, duration) form."""
    finder, timeline = Sequences(Cap.Settings()), StagesSoFar(stages, len(stages), 0, 30)
    events = [
        event
        for onset, seconds in phases
        for event in finder.add(candidate("cap_a", onset, onset + seconds, ""), timeline)
    ]
    events += finder.advance(math.inf)
    return [(event.onset_s, event.onset_s + event.duration_s) for event in events if event.status == "confirmed"]


def phases(signal, **options):
    return detect(signal, **options).confirmed("cap_a")


def test_a_sequence_needs_two_cycles_and_leaves_out_the_closing_phase():
    assert sequences((10, 5), (40, 5)) == []
    assert sequences((10, 5), (40, 5), (70, 5)) == [(10, 70)]


@pytest.mark.parametrize(("b_phase_s", "expected"), [(60, [(10, 105)]), (60.1, [])])
def test_a_b_phase_lasts_sixty_seconds_at_most(b_phase_s, expected):
    assert sequences((10, 5), (40, 5), (45 + b_phase_s, 5)) == expected


@pytest.mark.parametrize(("b_phase_s", "expected"), [(1.9, []), (2, [(10, 47)])])
def test_phases_under_two_seconds_apart_are_one(b_phase_s, expected):
    assert sequences((10, 5), (40, 5), (45 + b_phase_s, 5)) == expected


@pytest.mark.parametrize(("a_phase_s", "found"), [(1.9, False), (2, True), (60, True), (60.1, False)])
def test_an_a_phase_lasts_from_two_to_sixty_seconds(a_phase_s, found):
    assert bool(sequences((10, 5), (40, a_phase_s), (102, 5))) == found


@pytest.mark.parametrize("stage", ["W", "REM", "?"])
def test_anything_but_nrem_ends_a_sequence(stage):
    train = [(0, 5), (25, 5), (50, 5), (95, 5), (120, 5), (145, 5)]
    assert sequences(*train) == [(0, 145)]
    assert sequences(*train, stages=["N2", "N3", stage, "N1", "N2"]) == [(0, 50), (95, 145)]


@pytest.mark.parametrize(("ratio", "expected"), [(1.9, 0), (2.2, 1)])
def test_a_detected_phase_reaches_twice_the_background(ratio, expected):
    assert len(phases(scale_tone(eeg(120), 58, 6, 3, ratio))) == expected


@pytest.mark.parametrize(("duration_s", "expected"), [(1.7, 0), (2.3, 1)])
def test_for_two_seconds(duration_s, expected):
    assert len(phases(scale_tone(eeg(120), 58, duration_s, 3, 3))) == expected


@pytest.mark.parametrize(("tail", "duration_s"), [(1.3, 4), (1.4, 10)])
def test_and_lasts_while_it_is_a_third_above(tail, duration_s):
    (phase,) = phases(scale_tone(scale_tone(eeg(120), 58, 4, 3, 3), 62, 6, 3, tail))
    assert phase.duration_s == pytest.approx(duration_s, abs=1)


@pytest.mark.parametrize(
    ("fast_s", "subtype"), [(0, "A1"), (1.4, "A1"), (2.6, "A2"), (4.4, "A2"), (5.6, "A3"), (10, "A3")]
)
def test_the_share_of_fast_rhythms_gives_the_subtype(fast_s, subtype):
    signal = scale_tone(eeg(120), 58, 10, 3, 3).add_tone(58, fast_s, 3, -20)
    for frequency_hz in (9.5, 22):
        scale_tone(signal, 58, fast_s, frequency_hz, 3)
    assert [phase.subtype for phase in phases(signal)] == [subtype]


@pytest.mark.parametrize(("stage", "expected"), [("N2", [(60, 150)]), ("REM", []), ("?", [])])
def test_bursts_in_nrem_form_a_sequence(stage, expected):
    signal = eeg(300)
    for onset_s in (60, 90, 120, 150):
        scale_tone(signal, onset_s, 6, 3, 3)
    found = detect(signal, stages=stage).confirmed("cap_sequence")
    assert [(round(event.onset_s), round(event.onset_s + event.duration_s)) for event in found] == expected
