import pytest

from somnoscope.core.errors import InputError
from somnoscope.models.folder import read_card, read_weights
from somnoscope.training.run import Run


def test_only_the_same_run_resumes(tmp_path):
    Run(tmp_path, {"seed": 0}).save("part", {"value": 1})
    assert Run(tmp_path, {"seed": 0}).once("part", lambda: {"value": 2}) == {"value": 1}
    with pytest.raises(InputError, match="unfinished run with other settings"):
        Run(tmp_path, {"seed": 1})
    assert Run(tmp_path, {"seed": 1}, overwrite=True).once("part", lambda: {"value": 2}) == {"value": 2}


def test_a_damaged_checkpoint_is_done_again(tmp_path):
    run = Run(tmp_path, None)
    run.save("part", {"value": 1})
    next(tmp_path.glob("*/*.safetensors")).write_bytes(b"")
    assert run.once("part", lambda: {"value": 2}) == {"value": 2}


def test_a_finished_model_stands_alone_and_is_not_overwritten(tmp_path):
    run = Run(tmp_path, None)
    run.save("part", {})
    run.finish(read_card("stager"), read_weights("stager"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["card.json", "weights.safetensors"]
    with pytest.raises(InputError, match="already holds a model"):
        Run(tmp_path, None)
