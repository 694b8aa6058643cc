"""A quick bound for each period by itself, for when there is no time for more: its balance gets a price."""

import numpy as np

from deed_core.bounds.intervals import Curves
from deed_core.bounds.losses import delivery_terms, diagonal_bounds
from deed_core.model.case import TOLERANCE, Array

_BISECTIONS = 16
_CHUNK = 2**16  # controls that are priced at once


def period_floors(curves: Curves, reference: Array) -> Array:
    """Any price of at least 0 gives a bound; bisection looks for the one at which demand is just met."""
    case, cover = curves.case, curves.cover(1)
    least = diagonal_bounds(case)[0]
    linear, need = delivery_terms(case, reference, least)
    unit = np.repeat(cover.variable, 3)
    costs, outputs, squares = (a.ravel() for a in (curves.controls(cover)[0], cover.outputs, cover.squares))
    starts, dearest = np.searchsorted(unit, np.arange(case.n_units)), 2 * curves.steepest().max()

    def floors(periods: slice) -> Array:
        delivery, wanted = (
            linear[periods][:, unit] * outputs - least[unit] * squares,
            need[periods] - TOLERANCE,
        )

        def bound_at(price: Array) -> Array:
            cheapest = np.minimum.reduceat(costs - price[:, None] * delivery, starts, axis=1)
            return price * wanted + cheapest.sum(axis=1)

        low, high = np.zeros(len(wanted)), np.full(len(wanted), dearest)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rising = bound_at(middle + 1e-6 * dearest) > bound_at(middle)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return bound_at(low)

    length = max(_CHUNK // len(costs), 1)
    return np.concatenate([floors(slice(t, t + length)) for t in range(0, case.n_periods, length)])
