"""Tests and ranks. Smaller is better throughout, and a failed run is `inf`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from deed_core.model.case import Array

DIGITS = 12
"""Values that agree to this many significant digits are tied: rounding noise is no evidence."""


class Friedman(NamedTuple):
    mean_ranks: Array
    statistic: float
    p_value: float
    critical_difference: float


def losses(values: ArrayLike, *, maximised: bool = False) -> Array:
    """A measure's values as they are ranked; NaN, a failed run, comes last."""
    rounded = np.vectorize(lambda value: float(f"{value:.{DIGITS}g}"), otypes=[float])
    array = np.asarray(values, dtype=float)
    return np.where(np.isnan(array), np.inf, rounded(np.nan_to_num(-array if maximised else array)))


def mean_ranks(samples: Array) -> Array:
    """For each row, the mean rank of its values among those of all rows."""
    return stats.rankdata(samples).reshape(samples.shape).mean(axis=1)


def rank_sum(sample: Array, baseline: Array) -> tuple[float, float]:
    """The two-sided p-value, and Vargha and Delaney's A12: the chance that `sample` wins; a tie is half."""
    ranks = stats.rankdata(np.concatenate([sample, baseline]))
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[len(sample) :], ranks[: len(sample)], alternative="two-sided")
    return float(test.pvalue), float(test.statistic) / (len(sample) * len(baseline))


def holm(p_values: Sequence[float]) -> Array:
    """Holm's step-down adjusted p-values."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def friedman(scores: Array, alpha: float) -> Friedman:
    """Rows are cases, columns algorithms. Corrected for ties; unlike SciPy's, it takes two algorithms too."""
    cases, algorithms = scores.shape
    ranks = stats.rankdata(scores, axis=1)
    centred = ranks - (algorithms + 1) / 2
    spread = np.square(centred).sum()
    statistic = float((algorithms - 1) * np.square(centred.sum(axis=0)).sum() / spread) if spread else 0.0
    q = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / math.sqrt(2)  # Nemenyi
    return Friedman(
        ranks.mean(axis=0),
        statistic,
        float(stats.chi2.sf(statistic, algorithms - 1)),
        float(q * math.sqrt(algorithms * (algorithms + 1) / (6 * cases))),
    )
