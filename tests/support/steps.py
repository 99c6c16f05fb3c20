"""The three tests that every step must pass.

`make()` builds a fresh step. `feed(step, item)` gives it one input and returns a list of outputs; `finish(step)`
returns the last ones. Outputs are compared exactly.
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


def check_causality(make, items, other_items, feed, *, shared):
    """The two inputs have their first `shared` items in common, and futures that differ."""
    one, other = make(), make()
    past = run(one, items[:shared], feed)
    assert past
    assert_same(run(other, other_items[:shared], feed), past)
    assert differ(run(one, items[shared:], feed), run(other, other_items[shared:], feed))
    assert_same(past, run(make(), items, feed)[: len(past)])


def check_restore(make, items, feed, finish=_no_more, *, breaks):
    """At each index in `breaks` the step is saved to bytes, and a new one goes on from them."""
    expected = run(make(), items, feed, finish)
    step, outputs = make(), []
    for at, item in enumerate(items):
        if at in breaks:
            saved, step = state_to_bytes(step.state()), make()
            step.restore(state_from_bytes(saved))
        outputs += feed(step, item)
    assert expected and max(breaks) < len(items)
    assert_same(outputs + list(finish(step)), expected)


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
