"""`somnoscope models`."""

import json
from typing import Any

import click

from .train import RECIPES


@click.command("models")
@click.option("--json", "as_json", is_flag=True, help="Print a list of objects, with each shipped model's card.")
def command(as_json: bool) -> None:
    """List the recipes of `train`, and say which are shipped with weights."""
    from ..models.folder import read_card, shipped_names

    cards = {name: read_card(name).model_dump(mode="json") for name in shipped_names()}
    entries: list[dict[str, Any]] = [
        {"name": name, "description": purpose, "weights": name in cards, "card": cards.get(name)}
        for name, (_, purpose) in RECIPES.items()
    ]
    if as_json:
        click.echo(json.dumps(entries, indent=2))
        return
    width = max(map(len, RECIPES))
    for entry in entries:
        state = "weights shipped" if entry["weights"] else "recipe only"
        click.echo(f"{entry['name']:<{width}}  {state:<15}  {entry['description']}")
