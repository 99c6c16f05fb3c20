"""One bed's writes to Redis, which only the bed's owner can make."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from uuid import uuid4

from redis import RedisCluster
from redis.exceptions import LockError, NoScriptError

from ...core.chunks import Chunk
from ...core.summary import Summary
from .connection import Client
from .keys import BEDS, RETENTION_S, SIGNAL_ENTRIES, BedKeys
from .messages import Status, pack_chunks

_LINES_PER_ENTRY = 2000

# The lock is checked and the writes are made in one step, so an owner that stalled past its lease writes nothing.
# It renews the lease. Returns how many of this feed's records Redis holds, or -1 to one who is not the owner.
_PUBLISH = """
local owner, records, status, summary, signal = unpack(KEYS)
local token, feed, first, count, lines, new_status, new_summary, chunks = unpack(ARGV, 1, 8)
local signal_entries, retention_s, lease_ms = unpack(ARGV, 9)
if redis.call('GET', owner) ~= token then return -1 end
redis.call('PEXPIRE', owner, lease_ms)
local held = 0
local last = redis.call('XREVRANGE', records, '+', '-', 'COUNT', 1)[1]
if last and last[2][2] == feed then
    held = tonumber(string.match(last[1], '%d+'))
elseif last then
    redis.call('DEL', records, summary, signal)
end
if lines ~= '' and held == tonumber(first) then
    held = held + count
    redis.call('XADD', records, held .. '-0', 'feed', feed, 'first', first, 'lines', lines)
end
if new_summary ~= '' then redis.call('XADD', summary, 'MAXLEN', 1, '*', 'json', new_summary) end
if chunks ~= '' then redis.call('XADD', signal, 'MAXLEN', signal_entries, '*', 'chunks', chunks) end
redis.call('XADD', status, 'MAXLEN', 1, '*', 'json', new_status)
for key = 2, 5 do redis.call('EXPIRE', KEYS[key], retention_s) end
return held
"""


class NotOwnerError(Exception):
    """Another processor has the bed."""


@dataclass(frozen=True)
class Post:
    """All that is new of one bed. `lines_from(n)` gives the log of `status.feed` without its first n lines."""

    publisher: "Publisher"
    status: Status
    lines_from: Callable[[int], Sequence[str]]
    summary: Summary | None
    chunks: Sequence[Chunk]

    def send(self) -> None:
        self.publisher.publish(self.status, lines_from=self.lines_from, summary=self.summary, chunks=self.chunks)


def publish_together(client: Client, posts: Sequence[Post]) -> list[Post]:
    """Sends the posts of several beds in one round trip, and returns those that must still be sent one by one.

    That is so when Redis has lost something, a lease has run out, or a log is long; and in a cluster.
    """
    if isinstance(client, RedisCluster):
        return list(posts)
    pipeline = client.pipeline(transaction=False)
    n_lines = [post.publisher.queue(pipeline, post) for post in posts]
    unsent = []
    for post, expected, held in zip(posts, n_lines, pipeline.execute(raise_on_error=False), strict=True):
        if isinstance(held, NoScriptError) or held == -1:
            unsent.append(post)
        elif isinstance(held, Exception):
            raise held
        elif not post.publisher.confirm(post, held, expected):
            unsent.append(replace(post, chunks=()))
    return unsent


class Publisher:
    """Every method may raise one of BUS_ERRORS. What Redis lacks afterwards is sent by the next `publish`."""

    def __init__(self, client: Client, bed: str, *, lease_s: float = 10.0, token: str | None = None) -> None:
        """A processor that is known to have died hands its `token` on, so that its successor need not wait."""
        self._client = client
        self._bed = bed
        keys = BedKeys.of(bed)
        self._keys = [keys.owner, keys.records, keys.status, keys.summary, keys.signal]
        self._token = token or uuid4().hex
        self._lock = client.lock(keys.owner, timeout=lease_s, thread_local=False)
        self._script = client.register_script(_PUBLISH)
        self._limits = [b"%d" % limit for limit in (SIGNAL_ENTRIES, RETENTION_S, lease_s * 1000)]
        self._feed = ""
        self._held = 0
        self._summary: Summary | None = None

    def claim(self) -> bool:
        """Takes the bed if it is free, or renews the lease. False when another processor has it."""
        try:
            self._lock.local.token = self._token.encode()
            return self._lock.reacquire()
        except LockError:
            self._client.sadd(BEDS, self._bed)
            self._summary = None  # Redis may have come back empty
            return self._lock.acquire(blocking=False, token=self._token)

    def release(self) -> None:
        with contextlib.suppress(LockError):
            self._lock.release()

    def publish(
        self,
        status: Status,
        *,
        lines_from: Callable[[int], Sequence[str]] = lambda _: (),
        summary: Summary | None = None,
        chunks: Sequence[Chunk] = (),
    ) -> None:
        """`lines_from(n)` gives the log of `status.feed` without its first n lines."""
        self._follow(status.feed)
        lines = lines_from(self._held)
        first = self._held
        while True:
            batch = lines[self._held - first :][:_LINES_PER_ENTRY]
            expected = self._held + len(batch)
            self._held = self._send(status, batch, summary, chunks)
            chunks = ()
            if self._held != expected:
                lines = lines_from(self._held)
                first = self._held
                self._summary = None
            elif self._held >= first + len(lines):
                return

    def queue(self, pipeline: Client, post: Post) -> int:
        """Adds the post to a pipeline. Returns the length of the bed's whole log."""
        self._follow(post.status.feed)
        lines = post.lines_from(self._held)
        arguments = self._arguments(post.status, lines[:_LINES_PER_ENTRY], post.summary, post.chunks)
        pipeline.evalsha(self._script.sha, len(self._keys), *self._keys, *arguments)
        return self._held + len(lines)

    def confirm(self, post: Post, held: int, n_lines: int) -> bool:
        """Takes the answer to a queued post. True when Redis has the whole log."""
        self._held = held
        self._summary = post.summary if held == n_lines else None
        return held == n_lines

    def _follow(self, feed: str) -> None:
        if feed != self._feed:
            self._feed = feed
            self._held = 0
            self._summary = None

    def _send(self, status: Status, lines: Sequence[str], summary: Summary | None, chunks: Sequence[Chunk]) -> int:
        held = self._script(self._keys, self._arguments(status, lines, summary, chunks))
        if held >= 0:
            self._summary = summary
            return held
        if not self.claim():
            raise NotOwnerError(self._bed)
        return self._send(status, lines, summary, chunks)

    def _arguments(
        self, status: Status, lines: Sequence[str], summary: Summary | None, chunks: Sequence[Chunk]
    ) -> list[str | int | bytes]:
        new_summary = summary.model_dump_json() if summary is not None and summary is not self._summary else ""
        of_log = (self._feed, self._held, len(lines), "\n".join(lines))
        return [self._token, *of_log, status.model_dump_json(), new_summary, pack_chunks(chunks), *self._limits]
