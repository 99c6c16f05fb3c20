import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from somnoscope.core.beds import bed_slug
from somnoscope.core.chunks import Chunk
from somnoscope.core.errors import InputError
from somnoscope.core.records import Marker, parse_record
from somnoscope.core.summary import Summary
from somnoscope.transport.bus.attention import AttentionReader, ask_attention
from somnoscope.transport.bus.commands import CommandReader, send_command
from somnoscope.transport.bus.connection import connect
from somnoscope.transport.bus.keys import BEDS, COMMANDS, RETENTION_S, SIGNAL_ENTRIES, BedKeys
from somnoscope.transport.bus.messages import (
    EditCommand,
    ReplayCommand,
    Status,
    pack_chunks,
    parse_command,
    unpack_chunks,
)
from somnoscope.transport.bus.publisher import NotOwnerError, Post, Publisher, publish_together
from support.redis_servers import free_port

KEYS = BedKeys.of("bed-1")
STATUS = Status(bed="bed-1", state="live", feed="a")
SUMMARY = Summary(time_s=0, complete=False, sleep={})


@pytest.fixture
def client(redis_server):
    with connect(redis_server.url) as client:
        yield client


def lines_in(client):
    return [line for _, fields in client.xrange(KEYS.records) for line in fields[b"lines"].decode().split("\n")]


def publish(publisher, log, status=STATUS, **more):
    publisher.publish(status, lines_from=lambda first: log[first:], **more)


def test_an_emptied_redis_is_refilled(client):
    log, publisher = [str(number) for number in range(4500)], Publisher(client, "bed-1")
    publish(publisher, log[:10], summary=SUMMARY)
    assert lines_in(client) == log[:10]
    client.flushall()
    publish(publisher, log, summary=SUMMARY)
    assert lines_in(client) == log
    assert client.xlen(KEYS.summary) == 1
    assert client.smembers(BEDS) == {b"bed-1"}


def test_a_new_feed_replaces_the_old(client):
    publisher = Publisher(client, "bed-1")
    publish(publisher, ["1", "2", "3"])
    publish(publisher, ["4"], STATUS.model_copy(update={"feed": "b"}))
    assert lines_in(client) == ["4"]


def test_a_former_owner_cannot_write(client):
    former, successor = Publisher(client, "bed-1"), Publisher(client, "bed-1")
    publish(former, ["1"])
    assert not successor.claim()
    client.delete(KEYS.owner)  # the lease runs out
    assert successor.claim()
    with pytest.raises(NotOwnerError):
        publish(former, ["1", "2"])
    assert lines_in(client) == ["1"]


@pytest.mark.parametrize("lost", ["nothing", "keys", "records", "script"])
def test_beds_that_are_published_together_are_refilled_and_refused_one_by_one(client, lost):
    log, ours, taken = [str(number) for number in range(4500)], Publisher(client, "bed-1"), Publisher(client, "bed-2")

    def refused(n_lines):
        chunks = [Chunk(0, n_lines, np.zeros((1, 1), np.float32))]
        posts = [Post(each, STATUS, lambda first: log[first:n_lines], SUMMARY, chunks) for each in (taken, ours)]
        publishers = []
        for post in publish_together(client, posts):
            try:
                post.send()
            except NotOwnerError:
                publishers.append(post.publisher)
        return publishers

    assert refused(5) == refused(10) == []
    losses = {"keys": client.flushall, "records": lambda: client.delete(KEYS.records), "script": client.script_flush}
    losses.get(lost, client.ping)()
    client.set(BedKeys.of("bed-2").owner, "another")
    assert refused(4500) == [taken]
    assert (lines_in(client), client.xlen(KEYS.summary)) == (log, 1)
    assert client.xlen(KEYS.signal) == (1 if lost == "keys" else 3)


def test_publishing_renews_the_lease(client):
    publisher = Publisher(client, "bed-1", lease_s=600)
    publish(publisher, ["1"])
    client.expire(KEYS.owner, 60)
    publish(publisher, ["1"])
    assert client.ttl(KEYS.owner) > 500


def test_attention_lasts_while_it_is_asked_for(client):
    ask_attention(client, "earlier")
    reader = AttentionReader(client)
    ask_attention(client, "bed-1")
    ask_attention(client, "bed-2")
    assert reader.read(0) == reader.read(2) == {"bed-1", "bed-2"}
    ask_attention(client, "bed-2")
    reader.read(3)
    assert reader.read(6) == {"bed-2"}
    assert not reader.read(60)


def test_retention_is_bounded(client):
    publisher = Publisher(client, "bed-1")
    for at in range(3 * SIGNAL_ENTRIES):
        publish(publisher, ["1"], summary=SUMMARY, chunks=[Chunk(0, at, np.zeros((1, 1), np.float32))])
    assert (client.xlen(KEYS.signal), client.xlen(KEYS.status)) == (SIGNAL_ENTRIES, 1)
    assert all(0 < client.ttl(key) <= RETENTION_S for key in vars(KEYS).values())


def test_commands_are_read_once_and_rubbish_is_passed_over(client):
    send_command(client, ReplayCommand(bed="earlier", paused=True))
    reader, command = CommandReader(client), ReplayCommand(bed="bed-1", speed=2)
    client.xadd(COMMANDS, {"json": "{"})
    send_command(client, command)
    ((command_id, received),) = reader.read()
    assert (received, reader.read()) == (command, [])
    assert [reader.claim(command_id), CommandReader(client).claim(command_id)] == [True, False]


def test_an_unreachable_server_is_named_without_its_password():
    with pytest.raises(InputError, match=r"cannot use Redis at 127\.0\.0\.1") as error:
        connect(f"redis://:hunter2@127.0.0.1:{free_port()}")
    assert "hunter2" not in str(error.value)


@given(arrays(np.float32, array_shapes(min_dims=2, max_dims=2, min_side=0)), st.integers(0, 2**40), st.integers(0, 99))
def test_chunks_survive_packing(samples, first_sample, stream):
    _, chunk = unpack_chunks(pack_chunks([Chunk(stream, first_sample, samples)] * 2))
    assert (chunk.stream, chunk.first_sample) == (stream, first_sample)
    np.testing.assert_array_equal(chunk.samples, samples)


@given(st.binary(max_size=64))
def test_arbitrary_bytes_are_refused_or_read_faithfully(data):
    with contextlib.suppress(ValueError):
        assert len(pack_chunks(unpack_chunks(data))) == len(data)
    for parse in (parse_command, parse_record):
        with pytest.raises(ValueError, match="validation error"):
            parse(data)


@given(st.text(max_size=500), st.floats(0, 1e6))
def test_any_note_is_one_line_and_comes_back_whole(text, time_s):
    command = EditCommand(night="a/b", edit=Marker(time_s=time_s, marker="note", text=text))
    assert "\n" not in command.model_dump_json()
    assert parse_command(command.model_dump_json()) == command


@given(st.text(min_size=1), st.text(min_size=1))
def test_bed_names_cannot_leave_their_key_or_folder(one, other):
    assert not set(bed_slug(one)) & set("{}:/\\.*\n")
    assert (bed_slug(one) == bed_slug(other)) == (one == other)
