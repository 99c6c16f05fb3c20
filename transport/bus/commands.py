"""Commands from the dashboard to processors and streamers."""

import logging
from typing import Any

from .connection import Client
from .keys import COMMAND_ENTRIES, COMMANDS, PREFIX, RETENTION_S
from .messages import Command, parse_command

log = logging.getLogger(__name__)


def send_command(client: Client, command: Command) -> Any:
    """With an asyncio client, await the result."""
    return client.xadd(COMMANDS, {"json": command.model_dump_json()}, maxlen=COMMAND_ENTRIES, approximate=False)


class CommandReader:
    """Reads the commands that are sent after it was made."""

    def __init__(self, client: Client) -> None:
        self._client = client
        newest = client.xrevrange(COMMANDS, count=1)
        self._cursor = newest[0][0] if newest else b"0-0"

    def read(self) -> list[tuple[str, Command]]:
        """New commands with their IDs, without waiting."""
        commands = []
        for _, entries in self._client.xread({COMMANDS: self._cursor}):
            for self._cursor, fields in entries:
                try:
                    commands.append((self._cursor.decode(), parse_command(fields.get(b"json", b""))))
                except ValueError:
                    log.warning("ignored a malformed command")
        return commands

    def claim(self, command_id: str) -> bool:
        """True for exactly one of the readers that ask."""
        return bool(self._client.set(f"{PREFIX}:claimed:{command_id}", 1, nx=True, ex=RETENTION_S))
