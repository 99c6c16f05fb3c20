"""The tests that every step must pass.

`make()` builds a fresh step. `feed(step, item)` gives it one input and returns a list of outputs; `finish(step)`
returns the last ones. `feed_block(step, items)` gives it many inputs as ONE block, and returns the list of their
outputs in order of time. Outputs are compared exactly.
"""

import dataclasses

import numpy as np

from somnoscope.core.chunks import Chunk, sample_at
from somnoscope.core.state import state_from_bytes, state_to_bytes


def _no_more(step):
    return []


def run(step, items, feed, finish=_no_more):
    return [output for item in items for output in feed(step, item)] + list(finish(step))


def assert_same(one, other):
    np.testing.assert_equal(_plain(one), _plain(other))


def differ(one, other):
    try:
        assert_same(one, other)
    except AssertionError:
        return True
    return False


def _plain(value):
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def check_chunking(make, chunkings, feed, finish=_no_more):
    """`chunkings` are the same input, cut in different ways."""
    expected, *others = (run(make(), items, feed, finish) for items in chunkings)
    assert expected and others
    for outputs in others:
        assert_same(outputs, expected)


def check_block_sizes(make, items, feed_block, finish=_no_more, *, sizes=(1, 2, 7)):
    """Blocks of each of these sizes give what one block of all the items gives."""
    assert len(items) > min(sizes)
    blockings = [[items[first : first + size] for first in range(0, len(items), size)] for size in sizes]
    check_chunking(make, [[items], *blockings], feed_block, finish)


def check_causality(make, items, other_items, feed_block, *, shared):
    """The two inputs have their first `shared` items in common, and futures that differ.

    The step gets past and future in one block, so it could look ahead. Its outputs for the past must not show it.
    """
    n_past = len(feed_block(make(), items[:shared]))
    one = feed_block(make(), items)
    other = feed_block(make(), other_items)
    assert n_past, "the past gives no output"
    assert not differ(one[:n_past], other[:n_past]), "the future changed the past"
    assert differ(one[n_past:], other[n_past:]), "the two futures give the same output"


def check_restore(make, items, feed, finish=_no_more, *, breaks):
    """At each index in `breaks` the step is saved to bytes, and a new one goes on from them."""
    expected = run(make(), items, feed, finish)
    step = make()
    outputs = []
    for at, item in enumerate(items):
        if at in breaks:
            saved = state_to_bytes(step.state())
            step = make()
            step.restore(state_from_bytes(saved))
        outputs += feed(step, item)
    assert expected and max(breaks) < len(items)
    assert_same(outputs + list(finish(step)), expected)


def feed_engine(engine, pieces):
    """A `feed_block` for the engine and the pieces that `cut` returns."""
    return engine.process([chunk for piece in pieces for chunk in piece])


def cut(whole, channels, edges_s):
    """`whole` has one chunk of each stream from second 0. Returns a list of chunks for each stretch between edges."""
    rates_hz = {channel.stream: channel.rate_hz for channel in channels}
    pieces = []
    for start_s, end_s in zip([0, *edges_s], [*edges_s, 1e7], strict=True):
        spans = [
            (chunk, *(sample_at(time_s, rates_hz[chunk.stream]) for time_s in (start_s, end_s))) for chunk in whole
        ]
        pieces.append(
            [Chunk(c.stream, first, c.samples[:, first:end]) for c, first, end in spans if first < c.end_sample]
        )
    return pieces
