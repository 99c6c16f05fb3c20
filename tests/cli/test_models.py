import json

from click.testing import CliRunner

from somnoscope.cli import models, train
from somnoscope.models.folder import shipped_names


def test_it_lists_every_recipe_and_says_which_have_weights(monkeypatch):
    monkeypatch.setitem(train.RECIPES, "untrained", ("", "Has no weights."))
    entries = json.loads(CliRunner().invoke(models.command, ["--json"]).output)
    assert [entry["name"] for entry in entries] == list(train.RECIPES)
    assert sorted(entry["name"] for entry in entries if entry["weights"]) == shipped_names()
    lines = CliRunner().invoke(models.command).output.splitlines()
    assert "weights shipped" in lines[0] and "recipe only" in lines[-1]
