"""The dispatch model in plain NumPy. It reads a case's fields and shares no code with the package.

Every function takes schedules as any array that reshapes to (schedules, periods, units), and returns
one row for each schedule.
"""

import numpy as np


def batch(case, schedules):
    return np.asarray(schedules, dtype=float).reshape(-1, len(case.demand), len(case.p_min))


def _curve(p, const, lin, quad, amp, freq, origin):
    return const + lin * p + quad * p**2 + np.abs(amp * np.sin(freq * (origin - p)))


def unit_costs(case, schedules):
    P = batch(case, schedules)
    own = case.cost_const, case.cost_lin, case.cost_quad, case.valve_amp, case.valve_freq
    costs = _curve(P, *own, case.p_min)
    for unit, fuels in enumerate(case.fuels):
        p, offers = P[..., unit], []
        for fuel in fuels:
            origin = fuel.p_from if case.valve_origin == "segment" else case.p_min[unit]
            burns = ((p >= fuel.p_from) | (fuel is fuels[0])) & ((p <= fuel.p_to) | (fuel is fuels[-1]))
            offers.append(np.where(burns, _curve(p, *fuel[2:7], origin), np.inf))
        if offers:
            costs[..., unit] = np.min(offers, axis=0)
    return costs


def cost(case, schedules):
    return unit_costs(case, schedules).sum(axis=(1, 2))


def emission(case, schedules):
    P = batch(case, schedules)
    quadratic = case.emission_const + case.emission_lin * P + case.emission_quad * P**2
    return (quadratic + case.emission_exp_amp * np.exp(case.emission_exp_rate * P)).sum(axis=(1, 2))


def objectives(case, schedules):
    return np.column_stack([cost(case, schedules), emission(case, schedules)])


def loss(case, schedules):
    """By period."""
    P = batch(case, schedules)
    quadratic = 0.0 if case.loss_b is None else ((P @ case.loss_b) * P).sum(axis=2)
    return quadratic + P @ case.loss_b0 + case.loss_b00


def surplus(case, schedules):
    """Generation less demand and losses, by period."""
    return batch(case, schedules).sum(axis=2) + case.renewable - case.demand - loss(case, schedules)


def held_reserve(case, schedules):
    """By period."""
    holds = np.array([not zones for zones in case.zones])
    return (np.minimum(case.p_max - batch(case, schedules), case.reserve_max) * holds).sum(axis=2)


def breaches(case, schedules):
    """MW beyond each constraint by kind, as (schedules, periods, units); negative where it holds.

    Balance and reserve have no axis of units. A ramp belongs to the period that it leads into.
    """
    P = batch(case, schedules)
    steps = P - np.roll(P, 1, axis=1)
    rise, fall = steps.copy(), -steps
    if not case.cyclic or P.shape[1] == 1:
        rise[:, 0] = fall[:, 0] = -np.inf
    rise[:, 0] = np.fmax(rise[:, 0], P[:, 0] - case.p_initial)
    fall[:, 0] = np.fmax(fall[:, 0], case.p_initial - P[:, 0])
    depth = np.full(P.shape, -np.inf)
    for unit, zones in enumerate(case.zones):
        for low, high in zones:
            p = P[..., unit]
            depth[..., unit] = np.maximum(depth[..., unit], np.minimum(p - low, high - p))
    return {
        "p_min": case.p_min - P,
        "p_max": P - case.p_max,
        "balance": np.abs(surplus(case, P)),
        "ramp_up": rise - case.ramp_up,
        "ramp_down": fall - case.ramp_down,
        "zone": depth,
        "reserve": np.where(case.reserve > 0, case.reserve - held_reserve(case, P), -np.inf),
    }


def worst_breach(case, schedules):
    """The largest breach of any constraint, in MW."""
    return np.max([b.reshape(len(b), -1).max(axis=1) for b in breaches(case, schedules).values()], axis=0)
