"""AUROCs and thresholds. Scores have the shape (people, versions, lengths, disorders); label 0 is healthy."""

import numpy as np

from ...core.summary import DISORDERS

SPECIFICITY = 0.9
# Along the axis of versions.
EXPERT = slice(0, 1)
STAGER = slice(1, None)
_BOOTSTRAP_DRAWS = 2000


def pair_wins(scores: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """(positives, negatives) from (people, versions, lengths): how often the one outscores the other at one length."""
    differences = scores[positive][:, None] - scores[~positive][None]
    return (np.sign(differences) / 2 + 0.5).mean(axis=(2, 3))


def macro_auroc(scores: np.ndarray, labels: np.ndarray) -> float:
    return float(np.mean([pair_wins(scores[..., d], labels == d + 1).mean() for d in range(len(DISORDERS))]))


def auroc_with_interval(scores: np.ndarray, positive: np.ndarray) -> tuple[float, float, float]:
    """The 95 % interval is the wider of a bootstrap over people and Hanley and McNeil's formula.

    The bootstrap alone is too narrow for a group of four or five.
    """
    wins = pair_wins(scores, positive)
    auroc = wins.mean()
    n_positive, n_negative = wins.shape
    random = np.random.default_rng(0)
    rows, columns = (random.multinomial(n, np.full(n, 1 / n), _BOOTSTRAP_DRAWS) / n for n in wins.shape)
    low, high = np.quantile(((rows @ wins) * columns).sum(axis=1), [0.025, 0.975])
    variance = auroc * (1 - auroc)
    variance += (n_positive - 1) * (auroc / (2 - auroc) - auroc**2)
    variance += (n_negative - 1) * (2 * auroc**2 / (1 + auroc) - auroc**2)
    margin = 1.96 * np.sqrt(max(variance, 0) / wins.size)
    low = max(min(low, auroc - margin), 0)
    high = min(max(high, auroc + margin), 1)
    return round(float(auroc), 3), round(float(low), 3), round(float(high), 3)


def thresholds(scores: np.ndarray, labels: np.ndarray, in_cap: np.ndarray) -> np.ndarray:
    """For each disorder, the lowest score that 90 % of those without it stay at or under.

    That holds at every length, for experts' hypnograms and the stager's, within CAP and among all healthy people.
    """
    return np.array(
        [
            max(
                np.quantile(scores[group, versions, :, d], SPECIFICITY, axis=(0, 1), method="inverted_cdf").max()
                for group in (in_cap & (labels != d + 1), labels == 0)
                for versions in (EXPERT, STAGER)
            )
            for d in range(len(DISORDERS))
        ]
    )


def percentiles(scores: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Puts the scores of different models on one scale: their rank among the same model's reference scores."""
    ranked = np.sort(reference.reshape(-1, len(DISORDERS)), axis=0)
    return np.stack([np.searchsorted(ranked[:, d], scores[..., d]) for d in range(len(DISORDERS))], -1) / len(ranked)
