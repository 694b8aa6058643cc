"""Consistency checks of a case. Each refuses only what certainly has no meaning or no feasible schedule."""

import itertools

import numpy as np

from deed_core.errors import InputError
from deed_core.model.case import TOLERANCE, UNIT_LIMITS, Array, Case
from deed_core.model.limits import incremental_loss_range, net_output, reachable, reserve_caps

# The polynomial sine reduces its argument exactly far beyond this, and exp overflows near 709.
_MAX_ANGLE = 1e12
_MAX_EXPONENT = 600.0


def check(case: Case) -> None:
    _check_objectives(case)
    for unit in range(case.n_units):
        for fault in _unit_faults(case, unit):
            raise InputError(f"unit {case.unit_names[unit]}: {fault}")
    for name in ("demand", "renewable", "reserve"):
        values = getattr(case, name)
        for period in np.flatnonzero(values < 0)[:1]:
            raise InputError(f"period {period + 1}: {name} is negative ({values[period]:g} MW)")
    low, high = reachable(case)
    for period, unit in np.argwhere(low > high + TOLERANCE)[:1]:
        raise InputError(
            f"unit {case.unit_names[unit]}, period {period + 1}: no allowed output is within its ramp limits "
            f"of p_initial ({case.p_initial[unit]:g} MW)"
        )
    least, most = incremental_loss_range(case)
    # Where more output could mean less delivered power, the limits say nothing certain about demand.
    if most.max() < 1:
        _check_capacity(case, low, high)
        _check_demand_steps(case, 1 - least)
    _check_reserve(case)


def _check_objectives(case: Case) -> None:
    if not case.objectives or len(set(case.objectives)) < len(case.objectives):
        raise InputError(f"objectives must name each objective once, not {case.objectives!r}")
    for objective in case.objectives:
        case.require_objective(objective)


def _unit_faults(case: Case, unit: int) -> list[str]:
    low, high = case.p_min[unit], case.p_max[unit]
    if low > high:
        return [f"p_min ({low:g}) is above p_max ({high:g})"]
    faults = [
        f"{name} is negative ({value:g})" for name in UNIT_LIMITS if (value := getattr(case, name)[unit]) < 0
    ]
    if not case.bands[unit]:
        faults.append(f"its whole range, {low:g} to {high:g} MW, lies inside a prohibited zone")
    segments = case.segments[unit]
    faults += [
        f"fuel {s.name} runs from {s.p_from:g} to {s.p_to:g} MW"
        for s in case.fuels[unit]
        if s.p_from > s.p_to
    ]
    for first, second in itertools.pairwise(segments):
        if first.p_to != second.p_from:
            kind = "a gap" if first.p_to < second.p_from else "an overlap"
            faults.append(
                f"there is {kind} between fuel segments, from {first.p_to:g} to {second.p_from:g} MW"
            )
    if segments[0].p_from > low or segments[-1].p_to < high:
        faults.append(
            f"there is a gap in its fuels: they cover {segments[0].p_from:g} to {segments[-1].p_to:g} MW, "
            f"but it runs from {low:g} to {high:g} MW"
        )
    if any(abs(s.valve_freq) * (high - min(low, s.p_from)) > _MAX_ANGLE for s in segments):
        faults.append(f"valve_freq times its range exceeds {_MAX_ANGLE:g} radians")
    if max(case.emission_exp_rate[unit] * low, case.emission_exp_rate[unit] * high) > _MAX_EXPONENT:
        faults.append("emission_exp_rate times its output overflows; is the rate per unit, not per MW?")
    return faults


def _check_capacity(case: Case, low: Array, high: Array) -> None:
    need = case.demand - case.renewable
    after = " after losses" if case.has_losses else ""
    for sign, side, verb, limit, outputs in (
        (1, "above", "can deliver", case.p_max, high),
        (-1, "below", "must deliver", case.p_min, low),
    ):
        delivered = net_output(case, outputs)
        for t in np.flatnonzero(sign * (need - delivered) > TOLERANCE)[:1]:
            by_limits = sign * (need[t] - net_output(case, limit)) > TOLERANCE
            cause = "capacity limits" if by_limits else "zones and ramp limits from p_initial"
            raise InputError(
                f"period {t + 1}: demand ({need[t]:g} MW net of renewables) is {side} "
                f"the {delivered[t]:g} MW that the units {verb}{after} within their {cause}"
            )


def _check_demand_steps(case: Case, efficiency: Array) -> None:
    need = case.demand - case.renewable
    span = case.p_max - case.p_min
    for steps in range(1, min(case.n_periods, 49)):
        change = np.roll(need, -steps) - need if case.cyclic else need[steps:] - need[:-steps]
        for sign, verb, ramp in ((1, "rises", case.ramp_up), (-1, "falls", case.ramp_down)):
            most = efficiency @ np.minimum(steps * ramp, span)
            for t in np.flatnonzero(sign * change > most + TOLERANCE)[:1]:
                raise InputError(
                    f"period {(t + steps) % case.n_periods + 1}: demand {verb} by {abs(change[t]):g} MW from "
                    f"period {t + 1}, but the ramp limits allow {most:g} MW"
                )


def _check_reserve(case: Case) -> None:
    most = np.full(case.n_periods, reserve_caps(case).sum())
    if not case.has_losses:
        most = np.minimum(most, case.p_max.sum() - case.demand + case.renewable)
    for t in np.flatnonzero(case.reserve > most + TOLERANCE)[:1]:
        raise InputError(
            f"period {t + 1}: reserve ({case.reserve[t]:g} MW) is above the {most[t]:g} MW of capacity "
            "that units without zones can hold back"
        )
