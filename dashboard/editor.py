"""What the dashboard needs of `review`, which edits nights itself and has no processor or Redis."""

from pathlib import Path
from typing import Protocol

from ..core.records import Edit


class Editor(Protocol):
    """`edit` and `renew` block. They return the reason when they cannot do it, in words that a browser may see."""

    def prepare(self, night: Path) -> None:
        """Edits to this night may follow."""

    def edit(self, night: Path, edit: Edit) -> str | None:
        """Returns once the edit is in the log."""

    def renew(self, night: Path, name: str) -> str | None:
        """Returns once this file of the night follows every edit so far."""
