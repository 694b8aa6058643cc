"""Objectives and constraint vectors of schedules, compiled."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deed_core.compiled import helper, inlined, kernel
from deed_core.lanes import LANES, largest, load, maximum, minimum, splat, store, total, where
from deed_core.model import equations as eq
from deed_core.model.case import Array, Case
from deed_core.model.constraints import ABSENT, Layout, constraints_of
from deed_core.model.plant import ALLOWANCE, FROM, PRESENT, TO, Plant, pack

COST_AND_EMISSION = np.eye(2)


class Scores(NamedTuple):
    """One row for each schedule."""

    X: Array
    F: Array
    G: Array
    H: Array


def blank_scores(case: Case, X: Array, n_objectives: int, n_inequalities: int) -> Scores:
    rows = len(X)
    return Scores(
        X, np.empty((rows, n_objectives)), np.empty((rows, n_inequalities)), np.empty((rows, case.n_periods))
    )


def evaluate(case: Case, schedule: Array) -> Scores:
    """Cost and emission, G and H of one checked schedule, as flat vectors."""
    plant, constraints = pack(case), constraints_of(case)
    scores = blank_scores(case, schedule.reshape(1, -1), 2, constraints.n_inequalities)
    work = np.zeros((case.n_periods + 1, plant.unit.shape[1]))
    evaluate_rows(plant, constraints.layout, COST_AND_EMISSION, 0.0, *scores, work)
    return Scores(*(values[0] for values in scores))


def unit_values(case: Case, outputs: Array) -> tuple[Array, Array, NDArray[np.int64]]:
    """Cost, emission and index of the fuel segment for each entry of an array with a column a unit."""
    outputs = np.array(outputs, dtype=float, order="C")
    values = np.empty_like(outputs), np.empty_like(outputs), np.zeros(outputs.shape, dtype=np.int64)
    _fill_unit_values(pack(case), *(array.reshape(-1, case.n_units) for array in (outputs, *values)))
    return values


@kernel
def _fill_unit_values(plant: Plant, outputs: Array, cost: Array, emission: Array, segment: Array) -> None:
    for row in range(outputs.shape[0]):
        for unit in range(plant.n_units):
            p = outputs[row, unit]
            emission[row, unit] = eq.unit_emission(plant.unit, unit, p)
            cost[row, unit] = np.inf
            for s in range(plant.fuel.shape[0]):
                value = eq.segment_cost(plant.fuel, s, unit, p)
                if plant.fuel[s, FROM, unit] <= p <= plant.fuel[s, TO, unit] and value < cost[row, unit]:
                    cost[row, unit], segment[row, unit] = value, s


@inlined
def unpack(plant: Plant, x: Array, schedule: Array) -> bool:
    """Copy a decision vector into padded rows. False if a value is not finite."""
    n, probe = plant.n_units, splat(0.0)
    for t in range(schedule.shape[0]):
        for j in range(0, n, LANES):
            if t * n + j + LANES <= len(x):
                p = where(load(plant.unit, (PRESENT, j)) > 0.0, load(x, t * n + j), 0.0)
                store(schedule, (t, j), p)
            else:
                for unit in range(j, min(n, j + LANES)):
                    schedule[t, unit] = x[t * n + unit]
                p = load(schedule, (t, j))
            probe += p - p
    return total(probe) == 0.0


@inlined
def _snapped(breach: Any, tolerance: float) -> Any:
    return where((breach > 0.0) & (breach <= tolerance), 0.0, breach)


@helper
def fill_objectives(plant: Plant, weights: Array, schedule: Array, f: Array) -> None:
    """Each row of `weights` makes one objective out of cost and emission."""
    wants_cost = wants_emission = False
    for k in range(len(f)):
        wants_cost |= weights[k, 0] != 0.0
        wants_emission |= weights[k, 1] != 0.0
    cost, emission = splat(0.0), splat(0.0)
    for j in range(0, schedule.shape[1], LANES):
        if wants_cost:
            for t in range(schedule.shape[0]):
                cost += eq.costs(plant.fuel, j, load(schedule, (t, j)))
        if wants_emission:
            for t in range(schedule.shape[0]):
                emission += eq.emissions(plant.unit, j, load(schedule, (t, j)))
    for k in range(len(f)):
        f[k] = weights[k, 0] * total(cost) + weights[k, 1] * total(emission)


@helper
def fill_inequalities(
    plant: Plant, layout: Layout, snap: float, x: Array, schedule: Array, g: Array
) -> float:
    """Breaches of at most `snap` MW are written as zero. Returns the largest breach."""
    entry, worst_lanes, worst = 0, splat(0.0), 0.0
    for run in range(len(layout.ramp_runs)):
        rising, falling, length = layout.ramp_runs[run, 0], layout.ramp_runs[run, 1], layout.ramp_runs[run, 2]
        if rising != ABSENT and falling != ABSENT and length >= LANES:
            for start in range(0, length, LANES):
                k = min(start, length - LANES)
                excesses = load(x, rising + k) - load(x, falling + k) - load(layout.ramp_limits, entry + k)
                store(g, entry + k, _snapped(excesses, snap))
                worst_lanes = maximum(worst_lanes, excesses)
        else:
            for k in range(length):
                step = (0.0 if rising == ABSENT else x[rising + k]) - (
                    0.0 if falling == ABSENT else x[falling + k]
                )
                g[entry + k] = _snapped(step - layout.ramp_limits[entry + k], snap)
                worst = maximum(worst, g[entry + k])
        entry += length
    for t in range(schedule.shape[0] if len(layout.zones) else 0):
        for zone in range(len(layout.zones)):
            p = schedule[t, int(layout.zones[zone, 0])]
            g[entry] = _snapped(minimum(p - layout.zones[zone, 1], layout.zones[zone, 2] - p), snap)
            worst = maximum(worst, g[entry])
            entry += 1
    for k in range(len(layout.reserve_periods)):
        t = layout.reserve_periods[k]
        g[entry + k] = _snapped(eq.reserve_used(plant.unit, schedule, t) - plant.period[ALLOWANCE, t], snap)
        worst = maximum(worst, g[entry + k])
    return maximum(worst, largest(worst_lanes))


@kernel
def evaluate_rows(
    plant: Plant,
    layout: Layout,
    weights: Array,
    snap: float,
    X: Array,
    F: Array,
    G: Array,
    H: Array,
    work: Array,
) -> int:
    """Score every row of X. Returns the first row that is not finite, or -1."""
    schedule, gain = work[:-1], work[len(work) - 1]
    for row in range(len(X)):
        if not unpack(plant, X[row], schedule):
            return row
        fill_objectives(plant, weights, schedule, F[row])
        fill_inequalities(plant, layout, snap, X[row], schedule, G[row])
        for t in range(len(schedule)):
            H[row, t] = eq.surplus(plant, schedule, t, gain)
    return -1
