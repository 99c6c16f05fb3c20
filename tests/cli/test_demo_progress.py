import pytest

from somnoscope import Engine
from somnoscope.cli.demo_progress import DemoProgress
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.processor.offline import score_into


@pytest.mark.parametrize(("planned_end_s", "line"), [(600, "They stay open."), (1200, "10 of 20 min scored")])
def test_only_nights_that_were_played_to_their_end_are_said_to_stay_open(tmp_path, capsys, planned_end_s, line):
    progress = DemoProgress(tmp_path, 1, "They stay open.")
    engine = Engine([], models=[], hypnogram=Hypnogram(["N2"] * 20), about={"planned_end_s": planned_end_s})
    score_into(tmp_path / "night", None, engine)
    progress._look()
    assert capsys.readouterr().out.splitlines() == [line]
