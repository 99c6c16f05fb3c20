"""A model from `train disorders` in the shipped one's place."""

import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import Engine, InputError, load_disorder_model, read_hypnogram
from somnoscope.cli import score
from somnoscope.cli.options import EngineChoices
from somnoscope.core.montage import Montage
from somnoscope.formats.night.folder import NightFolder
from somnoscope.models.folder import read_card, read_weights, save_model
from somnoscope.processor.completion import complete_night
from support.services import records_in


@pytest.fixture
def mine(tmp_path):
    random = np.random.default_rng(0)
    weights = {
        name: (array * random.uniform(0.5, 1.5, array.shape)).astype(array.dtype) if array.dtype.kind == "f" else array
        for name, array in read_weights("disorders").items()
    }
    save_model(tmp_path / "mine", read_card("disorders"), weights)
    return tmp_path / "mine"


def learned(summary):
    return summary.model_dump()["disorders"]


def test_the_flag_and_python_select_it_and_the_night_keeps_it(mine, tmp_path):
    stages = ["W"] * 20 + (["N1"] * 5 + ["N2"] * 80 + ["N3"] * 50 + ["REM"] * 40 + ["W"] * 5) * 4
    hypnogram = tmp_path / "night.txt"
    hypnogram.write_text("\n".join(stages))

    def in_python(*models):
        engine = Engine([], models=models, hypnogram=read_hypnogram(hypnogram))
        engine.finish()
        return learned(engine.summary(complete=True))

    expected = in_python(load_disorder_model(mine))
    assert expected != in_python()
    done = CliRunner().invoke(score.command, [str(hypnogram), f"--model={mine}", f"--out={tmp_path}"])
    assert done.exit_code == 0, done.output
    night = tmp_path / "night"
    assert learned(NightFolder(night).summary()) == expected

    shutil.rmtree(mine)
    complete_night(night)
    assert learned(NightFolder(night).summary()) == expected
    shutil.rmtree(night / "disorder_model")
    complete_night(night)
    assert learned(NightFolder(night).summary()) not in (expected, in_python())
    assert "no learned scores" in records_in(night, "notice")[-1]["text"]


def test_it_runs_beside_the_shipped_stager_and_only_one_may(mine):
    setup = EngineChoices(Montage(), (str(mine),)).setup()
    assert [model.card.name for model in setup.models] == ["stager"]
    assert "+" in setup.disorder_model.used().version
    with pytest.raises(InputError, match="only one"):
        EngineChoices(Montage(), (str(mine), "disorders")).setup()
