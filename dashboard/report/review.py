"""How much of the night a person has reviewed, in a sentence or two."""

import math

from ...core.scoring import Scoring
from ...core.stages import UNSCORED


def review_text(scoring: Scoring) -> str:
    events = scoring.events
    edits = {"added": events.added(), "changed": events.changed(), "rejected": events.rejected()}
    counts = ", ".join(f"{len(found.kinds)} {verb}" for verb, found in edits.items() if len(found.kinds))
    of_events = f"Events: {counts}." if counts else "No event was edited."
    if all(stage == UNSCORED for stage in scoring.stages) and not scoring.corrections:
        return of_events
    reviewed = scoring.corrections
    n_changed = sum(stage != scoring.scored[number] for number, stage in reviewed.items())
    percent = math.floor(100 * len(reviewed) / len(scoring.scored))  # 100 % means every epoch
    share = "under 1 %" if reviewed and not percent else f"{percent} %"
    return f"{len(reviewed)} of {len(scoring.scored)} epochs reviewed ({share}), {n_changed} changed. {of_events}"
