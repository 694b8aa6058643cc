"""Each algorithm's statistics on each case, against a baseline."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deed_core.model.case import Array
from deed_study.analysis.measures import MAXIMISED, CaseResults
from deed_study.analysis.statistics import Friedman, friedman, holm, losses, mean_ranks, rank_sum


@dataclass(frozen=True)
class Summary:
    """Best to `std` describe the runs that have a value. The rank and the test count every run."""

    case: str
    measure: str
    algorithm: str
    runs: int
    feasible: int
    feasibility_rate: float
    best: float = math.nan
    mean: float = math.nan
    median: float = math.nan
    worst: float = math.nan
    std: float = math.nan
    mean_rank: float = math.nan
    p_value: float = math.nan
    p_holm: float = math.nan
    a12: float = math.nan
    verdict: str = ""  # better, worse or similar; a spreadsheet would take +, - and = for formulas


def summarise(results: CaseResults, measure: str, baseline: str, alpha: float) -> dict[str, Summary]:
    values, maximised = results.values(measure), measure in MAXIMISED
    summaries = {}
    for algorithm, sample in values.items():
        feasible = sum(label == algorithm for label, _ in results.fronts)
        counts = len(sample), feasible, feasible / len(sample)
        summaries[algorithm] = Summary(
            results.label, measure, algorithm, *counts, **_described(sample, maximised)
        )
    if measure not in results.tested:
        return summaries
    samples = dict(zip(values, ranked(results, measure), strict=True))
    for algorithm, rank in zip(values, mean_ranks(np.array([*samples.values()])), strict=True):
        summaries[algorithm] = replace(summaries[algorithm], mean_rank=float(rank))
    tests = {
        name: rank_sum(sample, samples[baseline]) for name, sample in samples.items() if name != baseline
    }
    for (name, (p, a12)), adjusted in zip(tests.items(), holm([p for p, _ in tests.values()]), strict=True):
        verdict = "similar" if adjusted >= alpha else "better" if a12 > 0.5 else "worse"
        summaries[name] = replace(
            summaries[name], p_value=p, p_holm=float(adjusted), a12=a12, verdict=verdict
        )
    return summaries


def ranked(results: CaseResults, measure: str) -> Array:
    """A row for each algorithm and a column for each seed; smaller is better."""
    return losses([*results.values(measure).values()], maximised=measure in MAXIMISED)


def across_cases(cases: list[CaseResults], alpha: float) -> Friedman | None:
    """On each case, algorithms are ordered by the mean rank of their runs, which counts failed runs too."""
    scores = np.array([mean_ranks(ranked(results, results.primary)) for results in cases])
    return friedman(scores, alpha) if min(scores.shape) > 1 else None


def _described(sample: Array, maximised: bool) -> dict[str, Any]:
    ordered = np.sort(sample[~np.isnan(sample)])[:: -1 if maximised else 1]
    if not len(ordered):
        return {}
    std = (ordered - ordered[0]).std(ddof=1) if len(ordered) > 1 else math.nan  # exactly 0 for equal values
    figures = ordered[0], ordered.mean(), np.median(ordered), ordered[-1], std
    return dict(zip(("best", "mean", "median", "worst", "std"), map(float, figures), strict=True))
