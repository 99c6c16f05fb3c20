import numpy as np
import pytest

from somnoscope.core.sleep_statistics import sleep_statistics
from somnoscope.streamer.simulator.cycles import draw_stages
from somnoscope.streamer.simulator.sleeper import CONDITIONS


@pytest.mark.parametrize(
    ("disorder", "hours", "statistic", "low", "high"),
    [
        (None, 3, "sleep_latency_min", 3, 10),
        (None, 3, "n3_min", 25, 90),
        (None, 3, "rem_min", 10, 45),
        (None, 3, "rem_latency_min", 55, 100),
        (None, 8, "efficiency", 0.9, 0.99),
        (None, 8, "waso_min", 1, 25),
        (None, 8, "rem_share", 0.15, 0.3),
        (None, 8, "n3_share", 0.1, 0.25),
        ("insomnia", 8, "sleep_latency_min", 35, 60),
        ("insomnia", 8, "efficiency", 0.5, 0.8),
        ("narcolepsy", 1, "rem_latency_min", 0, 10),
    ],
)
def test_every_seed_gives_a_night_of_its_kind(disorder, hours, statistic, low, high):
    for seed in range(100):
        stages = draw_stages(np.random.default_rng(seed), CONDITIONS[disorder], hours * 120)
        assert low <= sleep_statistics(stages)[statistic] <= high
