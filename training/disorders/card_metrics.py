"""The figures on the card of a disorder model."""

from typing import Any

import numpy as np

from ...core.summary import DISORDERS, Reliability
from .auroc import EXPERT, STAGER, auroc_with_interval, macro_auroc, thresholds
from .examples import TEST_LENGTHS, Examples
from .selection import Validation


def card_metrics(examples: Examples, validation: Validation, winner: str) -> dict[str, Any]:
    """AUROCs and shares are those of the whole procedure, choice included. Thresholds are on the winner's scale."""
    labels = examples.labels
    in_cap = examples.in_cap
    ranks = validation.nested_ranks
    limits = thresholds(validation.scores[winner], labels, in_cap)
    details = {name: _details(examples, validation, d) for d, name in enumerate(DISORDERS)}
    reliability = {}
    for name, limit in zip(DISORDERS, limits, strict=True):
        # A score is shown all night, and to healthy people too, so it carries the weakest of these figures.
        by_length = details[name]["auroc_within_cap_by_length"]
        others = details[name]["auroc"]
        auroc, low, high = min([*by_length.values(), others["within_cap_against_healthy"]], key=lambda each: each[1])
        reliability[name] = Reliability(
            auroc=auroc, auroc_low=low, auroc_high=high, threshold=round(float(limit), 4), reliable=low > 0.5
        )
    raised = validation.nested_passes @ np.array([each.reliable for each in reliability.values()])
    healthy = {"cap": (labels == 0) & in_cap, "dod": (labels == 0) & ~in_cap}
    return {
        "reliability": {name: each.model_dump() for name, each in reliability.items()},
        "macro_auroc_within_cap": round(macro_auroc(ranks[in_cap, STAGER], labels[in_cap]), 3),
        "macro_auroc_with_dod": round(macro_auroc(ranks[:, STAGER], labels), 3),
        "disorders": details,
        "healthy_above_any_reliable_threshold": {
            source: {
                "people": int(group.sum()),
                "at_the_end": _share(raised[group, STAGER, -1]),
                "at_any_length": _share(raised[group, STAGER].any(axis=-1)),
                "at_the_end_by_experts": _share(raised[group, EXPERT, -1]),
                "at_any_length_by_experts": _share(raised[group, EXPERT].any(axis=-1)),
            }
            for source, group in healthy.items()
            if group.any()
        },
        "chosen_in_outer_folds": validation.chosen,
    }


def _details(examples: Examples, validation: Validation, disorder: int) -> dict[str, Any]:
    has_it = examples.labels == disorder + 1
    in_cap = examples.in_cap
    ranks = validation.nested_ranks[..., disorder]
    passes = validation.nested_passes[:, STAGER, :, disorder]

    def auroc(group: np.ndarray, versions: slice = STAGER, lengths: slice = slice(None)) -> tuple[float, ...]:
        return auroc_with_interval(ranks[group, versions, lengths], has_it[group])

    return {
        "people_in_cap": int(np.sum(has_it & in_cap)),
        "auroc": {
            "within_cap": auroc(in_cap),
            "with_dod": auroc(np.ones_like(in_cap)),
            "within_cap_against_healthy": auroc(in_cap & (has_it | (examples.labels == 0))),
            "within_cap_by_experts": auroc(in_cap, EXPERT),
        },
        "auroc_within_cap_by_length": {
            name: auroc(in_cap, lengths=slice(place, place + 1)) for place, name in enumerate(TEST_LENGTHS)
        },
        "sensitivity_within_cap": _share(passes[in_cap & has_it]),
        "specificity_within_cap": _share(~passes[in_cap & ~has_it]),
    }


def _share(flags: np.ndarray | np.bool_) -> float:
    return round(float(flags.mean()), 3)
