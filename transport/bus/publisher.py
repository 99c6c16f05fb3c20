"""One bed's writes to Redis, which only the bed's owner can make."""

import contextlib
from collections.abc import Callable, Sequence
from uuid import uuid4

from redis.exceptions import LockError

from ...core.chunks import Chunk
from ...core.summary import Summary
from .connection import Client
from .keys import BEDS, RETENTION_S, SIGNAL_ENTRIES, BedKeys
from .messages import Status, pack_chunks

_LINES_PER_ENTRY = 2000

# The lock is checked and the writes are made in one step, so an owner that stalled past its lease writes nothing.
# Returns how many of this feed's records Redis holds, or -1 to one who is not the owner.
_PUBLISH = """
local owner, records, status, summary, signal = unpack(KEYS)
local token, feed, first, count, lines, new_status, new_summary, chunks, signal_entries, retention_s = unpack(ARGV)
if redis.call('GET', owner) ~= token then return -1 end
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


class Publisher:
    """Every method may raise one of BUS_ERRORS. What Redis lacks afterwards is sent by the next `publish`."""

    def __init__(self, client: Client, bed: str, *, lease_s: float = 10.0, token: str | None = None) -> None:
        """A processor that is known to have died hands its `token` on, so that its successor need not wait."""
        self._client = client
        self._bed = bed
        self._keys = BedKeys.of(bed)
        self._token = token or uuid4().hex
        self._lock = client.lock(self._keys.owner, timeout=lease_s, thread_local=False)
        self._script = client.register_script(_PUBLISH)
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
        if status.feed != self._feed:
            self._feed = status.feed
            self._held = 0
            self._summary = None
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

    def _send(self, status: Status, lines: Sequence[str], summary: Summary | None, chunks: Sequence[Chunk]) -> int:
        keys = self._keys
        is_new = summary is not None and summary is not self._summary
        arguments = [
            *(self._token, self._feed, self._held, len(lines), "\n".join(lines), status.model_dump_json()),
            *(summary.model_dump_json() if summary and is_new else "", pack_chunks(chunks)),
            *(SIGNAL_ENTRIES, RETENTION_S),
        ]
        held = self._script([keys.owner, keys.records, keys.status, keys.summary, keys.signal], arguments)
        if held >= 0:
            self._summary = summary
            return held
        if not self.claim():
            raise NotOwnerError(self._bed)
        return self._send(status, lines, summary, chunks)
