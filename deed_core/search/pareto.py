"""Constrained non-dominated sorting and crowding."""

import moocore
import numpy as np
from numpy.typing import NDArray

from deed_core.search.points import Array, Indices, Points


def ranks(points: Points) -> Indices:
    """0 for the feasible non-dominated points, then front by front, then infeasible points by violation."""
    feasible = points.CV == 0
    rank = np.zeros(len(feasible), dtype=np.int64)
    if feasible.any():
        F = points.F[feasible]
        levels = moocore.pareto_rank(F) if F.shape[1] > 1 else F[:, 0]
        rank[feasible] = np.unique(levels, return_inverse=True)[1]
    first_infeasible = rank.max() + 1 if feasible.any() else 0
    rank[~feasible] = first_infeasible + np.unique(points.CV[~feasible], return_inverse=True)[1]
    return rank


def crowding(F: Array, rank: Indices) -> Array:
    """NSGA-II's crowding distance within each rank."""
    distance = np.zeros(len(F))
    for values in np.where(np.isfinite(F), F, 0.0).T:
        order = np.lexsort((values, rank))
        ordered, group = values[order], rank[order]
        first, last = np.searchsorted(group, group), np.searchsorted(group, group, side="right") - 1
        extent = ordered[last] - ordered[first]
        gaps = (np.roll(ordered, -1) - np.roll(ordered, 1)) / np.where(extent > 0, extent, np.inf)
        gaps[first] = gaps[last] = np.inf
        distance[order] += gaps
    return distance


def best_first(points: Points) -> Indices:
    """Rows by rank, and within a rank the least crowded first."""
    rank = ranks(points)
    return np.lexsort((-crowding(points.F, rank), rank))


def dominates(F: Array, CV: Array, other_F: Array, other_CV: Array) -> NDArray[np.bool_]:
    """Constrained dominance, element by element; objectives are on the last axis."""
    better = (other_F >= F).all(axis=-1) & (other_F > F).any(axis=-1)
    return (other_CV > CV) | ((CV == 0) & better)
