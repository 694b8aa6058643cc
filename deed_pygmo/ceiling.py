"""Values that no real schedule reaches, to score a failed repair with."""

import numpy as np

from deed_core.model.case import Array, Case


def objective_ceilings(case: Case, weights: Array) -> Array:
    """One for each row of `weights`. Unlike a huge constant, it leaves room for small differences."""
    return 2 * weights @ _largest_totals(case) + 1


def _largest_totals(case: Case) -> Array:
    """A cost and an emission that no schedule within the limits exceeds."""
    p = np.maximum(np.abs(case.p_min), np.abs(case.p_max))
    cost = sum(
        max(
            abs(s.cost_const) + abs(s.cost_lin) * top + abs(s.cost_quad) * top**2 + abs(s.valve_amp)
            for s in unit
        )
        for unit, top in zip(case.segments, p, strict=True)
    )
    exponent = np.maximum(case.emission_exp_rate * case.p_min, case.emission_exp_rate * case.p_max)
    emission = np.abs(case.emission_const) + np.abs(case.emission_lin) * p + np.abs(case.emission_quad) * p**2
    emission += np.abs(case.emission_exp_amp) * np.exp(np.where(case.emission_exp_amp == 0, 0.0, exponent))
    return case.n_periods * np.array([cost, emission.sum()])
