"""The outputs at which a unit is likely to sit in a good schedule."""

import functools

import numpy as np

from deed_core.model import limits
from deed_core.model.case import Array, Case
from deed_core.model.pieces import pieces_of

_MOST_VALVE_POINTS = 4000
# Ramps only matter between landmarks that are few and far apart.
_MOST_TO_SHIFT = 16


@functools.lru_cache(maxsize=8)
def landmark_table(case: Case, with_valves: bool) -> Array:
    """A row for each unit: its count of landmarks, then the landmarks in order."""
    knees = limits.reserve_knees(case) if case.reserve.any() else np.full(case.n_units, np.inf)
    rows = [_landmarks(case, unit, knees[unit], with_valves) for unit in range(case.n_units)]
    table = np.full((case.n_units, 2 + max(map(len, rows))), np.inf)
    for unit, row in enumerate(rows):
        table[unit, : 1 + len(row)] = len(row), *row
    return table


def kinks(case: Case, unit: int, with_valves: bool) -> Array:
    """A unit's limits, zone edges, fuel edges and valve points, in order."""
    pieces = pieces_of(case, unit)
    edges = [end for piece in pieces for end in (piece.low, piece.high)]
    valves = [piece.valve_points(_MOST_VALVE_POINTS) for piece in pieces if with_valves]
    return np.unique(np.concatenate([edges, *valves]))


def _landmarks(case: Case, unit: int, knee: float, with_valves: bool) -> Array:
    """Kinks, the reserve knee, and the stops on a full ramp between kinks."""
    points = kinks(case, unit, with_valves)
    stops = [points, np.array([knee])]
    if case.n_periods > 1 and 1 < len(points) <= _MOST_TO_SHIFT:
        for ramp in {case.ramp_up[unit], case.ramp_down[unit]}:
            steps = (1, 2) if 2 * ramp < np.diff(points).max() else (1,)
            stops += [points + sign * count * ramp for count in steps for sign in (-1, 1)]
    points = np.unique(np.concatenate(stops))
    return points[np.any([(points >= low) & (points <= high) for low, high in case.bands[unit]], axis=0)]
