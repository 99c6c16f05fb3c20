"""More beds than a streamer sends in short steps."""

import pytest

from somnoscope.formats.night.folder import find_nights
from somnoscope.transport.bus.connection import connect
from somnoscope.transport.bus.keys import BedKeys
from somnoscope.transport.bus.messages import unpack_chunks
from support.page_client import PageClient
from support.services import Monitor, records_in, unique
from support.sleepers import simulated
from support.waiting import wait_for

RATE_HZ = 128


def sends_whole_seconds(client, bed):
    """None until there are three pieces to judge by."""
    entries = client.xrevrange(BedKeys.of(bed).signal, count=3)
    ends = [unpack_chunks(fields[b"chunks"])[0].end_sample for _, fields in entries]
    return all(end % RATE_HZ == 0 for end in ends) if len(ends) == 3 else None


@pytest.mark.slow
def test_only_a_watched_bed_moves_in_short_steps_and_only_real_silence_is_an_alarm(tmp_path):
    beds = [unique("bed") for _ in range(9)]
    recordings = [simulated(2, montage="eeg", rate_hz=RATE_HZ)] * len(beds)

    def n_alarms():
        return [len(records_in(night, "alarm", alarm="signal_lost", active=True)) for night in find_nights(tmp_path)]

    with Monitor(*recordings, *(f"--bed={bed}" for bed in beds), out=tmp_path) as monitor:
        wait_for(lambda: len(find_nights(tmp_path)) == len(beds))
        with connect(monitor.redis_url) as client:
            wait_for(lambda: all(sends_whole_seconds(client, bed) for bed in beds))
            with PageClient(monitor.port, beds[0]):
                wait_for(lambda: not sends_whole_seconds(client, beds[0]) and sends_whole_seconds(client, beds[1]))
            wait_for(lambda: sends_whole_seconds(client, beds[0]))
        assert n_alarms() == [0] * len(beds)
        monitor.child("stream").suspend()
        wait_for(lambda: n_alarms() == [1] * len(beds))
        monitor.kill_everything()
