"""Fitted coefficients as a JSON file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def write_coefficients(path: Path, fields: Mapping[str, Any]) -> None:
    """One field a line, so that a diff shows which ones changed."""
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
