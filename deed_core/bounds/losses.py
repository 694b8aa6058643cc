"""Separable bounds on the power that reaches the load, for any B matrix, indefinite ones included."""

import numpy as np

from deed_core.model import limits
from deed_core.model.case import Array, Case


def diagonal_bounds(case: Case) -> tuple[Array, Array]:
    """Vectors `least` and `most` with `least . d^2 <= d'Bd <= most . d^2` for every move `d`.

    They shift B's diagonal by the extreme eigenvalues of the rest. Scaling by the units' ranges puts the
    shift where moves are short. Fixed units never move, and are left out.
    """
    b, span = limits.symmetric_b(case), case.p_max - case.p_min
    least, most, free = np.diag(b).copy(), np.diag(b).copy(), np.flatnonzero(span > 0)
    if case.loss_b is None or len(free) < 2:
        return least, most
    scale = np.sqrt(span[free])
    eigenvalues = np.linalg.eigvalsh((b - np.diag(least))[np.ix_(free, free)] * np.outer(scale, scale))
    rounding = 1e-12 * np.abs(eigenvalues).max()
    least[free] += (eigenvalues[0] - rounding) / scale**2
    most[free] += (eigenvalues[-1] + rounding) / scale**2
    return least, most


def delivery_terms(case: Case, reference: Array, diagonal: Array) -> tuple[Array, Array]:
    """`linear` and, by period, `need`, for comparing `sum(linear p - diagonal p^2)` with `need`.

    That sum is the balance with `d'Bd` replaced by `diagonal . d^2`, where `d = p - reference`. A balanced
    schedule has it at or above `need` with the `least` diagonal, and at or below with the `most`.
    """
    gain = limits.efficiency(case, reference)
    at_reference = (gain * reference + diagonal * reference**2).sum(axis=1)
    need = case.demand - case.renewable - limits.net_output(case, reference) + at_reference
    return gain + 2 * diagonal * reference, need
