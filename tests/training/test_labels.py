import numpy as np

from somnoscope.core.stages import HUMAN_STAGES, RODENT_STAGES
from somnoscope.training.labels import labels_of, regrouped, stage_set_of


def test_the_depths_of_nrem_fall_together_only_in_the_three_stage_set():
    stages = ["W", "N1", "N3", "NREM", "REM", "?"]
    assert labels_of(stages, HUMAN_STAGES).tolist() == [0, 1, 3, -1, 4, -1]
    assert labels_of(stages, RODENT_STAGES).tolist() == [0, 1, 1, 1, 2, -1]
    np.testing.assert_allclose(
        regrouped(np.array([[0.3, 0.1, 0.2, 0.25, 0.15]]), HUMAN_STAGES, RODENT_STAGES), [[0.3, 0.55, 0.15]]
    )


def test_a_stray_nrem_epoch_does_not_change_the_stage_set():
    assert stage_set_of([["W", "N2", "N2", "NREM"]]) == HUMAN_STAGES
    assert stage_set_of([["W", "N2"], ["W", "NREM"]]) == RODENT_STAGES
