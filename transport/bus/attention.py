"""Which beds need their samples quickly. The others' samples move in larger pieces, which costs far less."""

from typing import Any

from .connection import Client
from .keys import ATTENTION, ATTENTION_ENTRIES

ASK_INTERVAL_S = 1.0
_LASTS_S = 4.0


def ask_attention(client: Client, bed: str) -> Any:
    """Ask again every ASK_INTERVAL_S. With an asyncio client, await the result."""
    return client.xadd(ATTENTION, {"bed": bed}, maxlen=ATTENTION_ENTRIES, approximate=False)


class AttentionReader:
    """A request lasts for some seconds from when it is read, so no two machines' clocks are compared."""

    def __init__(self, client: Client) -> None:
        self._client = client
        newest = client.xrevrange(ATTENTION, count=1)
        self._cursor = newest[0][0] if newest else b"0-0"
        self._until: dict[str, float] = {}

    def read(self, now: float) -> frozenset[str]:
        """The beds that have attention. `now` is in seconds, on any steady clock."""
        for _, entries in self._client.xread({ATTENTION: self._cursor}):
            for self._cursor, fields in entries:
                self._until[fields.get(b"bed", b"").decode(errors="replace")] = now + _LASTS_S
        self._until = {bed: until for bed, until in self._until.items() if until > now}
        return frozenset(self._until)
