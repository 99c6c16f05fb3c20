"""Stage names. A stage is its name: `W`, `N1`, `N2`, `N3`, `REM`, or `NREM` in the three-stage set."""

EPOCH_S = 30.0
UNSCORED = "?"
HUMAN_STAGES = ("W", "N1", "N2", "N3", "REM")
RODENT_STAGES = ("W", "NREM", "REM")
NREM_STAGES = frozenset({"N1", "N2", "N3", "NREM"})
SLEEP_STAGES = NREM_STAGES | {"REM"}
