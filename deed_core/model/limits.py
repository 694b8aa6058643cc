"""What a case's limits imply about outputs, losses and reserve, for checks and relaxations."""

import numpy as np

from deed_core.model.case import TOLERANCE, Array, Case


def symmetric_b(case: Case) -> Array:
    """The symmetric matrix that gives the same losses as `loss_b`; zeros without one."""
    if case.loss_b is None:
        return np.zeros((case.n_units, case.n_units))
    return (case.loss_b + case.loss_b.T) / 2


def net_output(case: Case, outputs: Array) -> Array:
    """Power delivered after losses, for rows of outputs."""
    quadratic = 0.0 if case.loss_b is None else ((outputs @ case.loss_b) * outputs).sum(axis=-1)
    return outputs @ (1 - case.loss_b0) - quadratic - case.loss_b00


def efficiency(case: Case, outputs: Array) -> Array:
    """The gradient of `net_output`."""
    quadratic = np.zeros_like(outputs) if case.loss_b is None else 2 * outputs @ symmetric_b(case)
    return 1 - case.loss_b0 - quadratic


def incremental_loss_range(case: Case) -> tuple[Array, Array]:
    """The least and the most loss that one more MW of each unit can cause."""
    if case.loss_b is None:
        return case.loss_b0, case.loss_b0
    ends = 2 * symmetric_b(case) * np.stack([case.p_min, case.p_max])[:, None, :]
    return ends.min(axis=0).sum(axis=1) + case.loss_b0, ends.max(axis=0).sum(axis=1) + case.loss_b0


def reachable(case: Case) -> tuple[Array, Array]:
    """Each output's range by period, from limits, zones and the ramps from `p_initial`."""
    low, high = np.empty(case.shape), np.empty(case.shape)
    start = ~np.isnan(case.p_initial)
    down, up = np.where(start, case.p_initial, -np.inf), np.where(start, case.p_initial, np.inf)
    zoned = [unit for unit in range(case.n_units) if case.zones[unit]]
    for t in range(case.n_periods):
        down, up = np.maximum(down - case.ramp_down, case.p_min), np.minimum(up + case.ramp_up, case.p_max)
        for unit in zoned:
            bands = case.bands[unit]
            down[unit] = next(
                (max(a, min(down[unit], b)) for a, b in bands if b >= down[unit] - TOLERANCE), np.inf
            )
            up[unit] = next(
                (min(b, max(up[unit], a)) for a, b in bands[::-1] if a <= up[unit] + TOLERANCE), -np.inf
            )
        low[t], high[t] = down, up
        if (down > up + TOLERANCE).any() or (
            t and (low[t] == low[t - 1]).all() and (high[t] == high[t - 1]).all()
        ):
            low[t:], high[t:] = down, up
            break
    return low, high


def reserve_caps(case: Case) -> Array:
    """The most reserve that each unit can hold; units with zones hold none."""
    return np.where(
        [bool(zones) for zones in case.zones], 0.0, np.minimum(case.reserve_max, case.p_max - case.p_min)
    )


def reserve_knees(case: Case) -> Array:
    """The output above which each further MW is one MW less of reserve; `inf` for units with zones."""
    return np.where([bool(zones) for zones in case.zones], np.inf, case.p_max - reserve_caps(case))


def reserve_allowance(case: Case) -> Array:
    """By period, how many MW the units may run above their knees in all; `inf` with no requirement."""
    return np.where(case.reserve > 0, reserve_caps(case).sum() - case.reserve, np.inf)
