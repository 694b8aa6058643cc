"""Exhaustive search on a grid, for small systems. Its schedules are feasible, so no bound may exceed them."""

import itertools

import numpy as np
import reference


def balanced_rows(case, t, steps):
    """Every unit in turn closes the balance, while the others run through a grid and their kinks."""
    grids = [_grid(case, unit, steps) for unit in range(case.n_units)]
    b = np.zeros((case.n_units,) * 2) if case.loss_b is None else (case.loss_b + case.loss_b.T) / 2
    rows = []
    for slack in range(case.n_units):
        axes = [[0.0] if unit == slack else grid for unit, grid in enumerate(grids)]
        P = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, case.n_units)
        short = case.demand[t] - case.renewable[t] + case.loss_b00
        short = short + ((P @ b) * P).sum(axis=1) - P @ (1 - case.loss_b0)
        gain = 1 - case.loss_b0[slack] - 2 * P @ b[slack]
        with np.errstate(invalid="ignore"):
            P[:, slack] = 2 * short / (gain + np.sqrt(gain**2 - 4 * b[slack, slack] * short))
        rows.append(P[np.isfinite(P[:, slack])])
    P = np.concatenate(rows)
    period = _period(case, t)
    return P[reference.worst_breach(period, P) <= 1e-9], period


def optimum(case, weights, steps):
    """The least weighted sum over the grid; `inf` if the grid holds no feasible schedule."""
    layers = [balanced_rows(case, t, steps) for t in range(case.n_periods)]
    if not all(len(P) for P, _ in layers):
        return np.inf
    rows, values = [P for P, _ in layers], [reference.objectives(c, P) @ weights for P, c in layers]
    if case.n_periods == 1:
        return values[0].min()
    moves = [_moves(case, a, b) for a, b in itertools.pairwise(rows)]
    starts = np.where(np.eye(len(rows[0])), values[0], np.inf) if case.cyclic else values[0][None]
    for move, value in zip(moves, values[1:], strict=True):
        starts = np.array([(start[:, None] + move).min(axis=0) + value for start in starts])
    return (starts + (_moves(case, rows[-1], rows[0]).T if case.cyclic else 0)).min()


def _moves(case, earlier, later):
    step = later[None] - earlier[:, None]
    return np.where(((step <= case.ramp_up + 1e-9) & (-step <= case.ramp_down + 1e-9)).all(axis=2), 0, np.inf)


def _period(case, t):
    series = {name: getattr(case, name)[t : t + 1] for name in ("demand", "renewable", "reserve")}
    return case.replace(**series, cyclic=False, **({"p_initial": None} if t else {}))


def _grid(case, unit, steps):
    points = [*np.linspace(case.p_min[unit], case.p_max[unit], steps), *np.ravel(case.zones[unit])]
    for fuel in case.segments[unit]:
        origin = fuel.p_from if case.valve_origin == "segment" else case.p_min[unit]
        points += [fuel.p_to, *(origin + np.arange(15) * np.pi / (fuel.valve_freq or np.pi))]
    return np.unique(np.clip(points, case.p_min[unit], case.p_max[unit]))
