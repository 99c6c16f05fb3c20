import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from somnoscope.core.records import Epoch, Estimate, Event, Marker, parse_record
from somnoscope.core.scoring import Scoring
from somnoscope.dashboard.updates import condensed
from support.ledger_nights import header


def event(event_id, status, duration_s=1):
    return Event(id=event_id, onset_s=0, duration_s=duration_s, event="apnea", status=status)


def estimate(time_s):
    return Estimate(time_s=time_s, stage="W", probabilities={})


def condensed_records(records):
    return [parse_record(line) for line in condensed([record.model_dump_json() for record in records])]


def test_only_what_is_outdated_is_left_out():
    note = Marker(time_s=0, marker="note", text='{"kind":"estimate", "status":"provisional"}')
    outdated = [estimate(10), event("a", "provisional"), event("b", "provisional"), event("c", "provisional")]
    current = [note, event("a", "confirmed"), event("b", "provisional", 2), event("c", "withdrawn"), estimate(20)]
    assert condensed_records(outdated + current) == current


@given(
    st.lists(
        st.builds(event, st.sampled_from(["a", "ab", "b"]), st.sampled_from(["provisional", "confirmed", "withdrawn"]))
        | st.builds(estimate, st.integers(0, 99))
        | st.builds(Epoch, onset_s=st.integers(0, 99), stage=st.just("N2"))
    )
)
def test_a_condensed_log_says_the_same(records):
    def latest(records):
        return {(record.kind, getattr(record, "id", "")): record for record in records}

    kept = condensed_records(records)
    np.testing.assert_equal(Scoring.of(header(), kept).state(), Scoring.of(header(), records).state())
    assert latest(kept) == latest(records)
