"""Seeded random systems that mix every feature of the model.

A schedule is drawn first, and the demand, zones and reserve are fitted round it, so each system is feasible.
"""

from types import SimpleNamespace

import numpy as np
import reference

from deed_core import Case, Fuel


def random_case(seed, n_units=None, n_periods=None):
    return random_system(seed, n_units, n_periods)[0]


def random_system(seed, n_units=None, n_periods=None):
    """A case, and a schedule that is feasible for it."""
    rng = np.random.default_rng(seed)
    drawn = int(rng.integers(2, 14)), int(rng.choice([1, 2, 3, 6, 12, 24]))
    n, periods = n_units or drawn[0], n_periods or drawn[1]

    def sometimes(chance):
        return bool(rng.random() < chance)

    p_min = rng.uniform(10, 150, n).round()
    span = rng.uniform(40, 350, n).round()
    span[1:] *= rng.random(n - 1) > 0.25 * sometimes(0.3)
    fields = {"p_min": p_min, "p_max": p_min + span, "cyclic": periods > 1 and sometimes(0.35)}
    ramps = np.maximum(span * rng.uniform(0.1, 0.5, (2, n)), 5).round()
    if sometimes(0.85):
        ramps[:, rng.random(n) < 0.15 * sometimes(0.3)] = np.inf
        fields |= {"ramp_up": ramps[0], "ramp_down": ramps[1]}
    initial, schedule = _walk(rng, p_min, span, np.minimum(ramps, span), periods, fields["cyclic"])
    if sometimes(0.4):
        fields["p_initial"] = [p if sometimes(0.85) else None for p in initial]

    fields |= _costs(rng, span, valves=sometimes(0.75))
    fields |= _emissions(rng, p_min + span, exponential=sometimes(0.7))
    if sometimes(0.3):
        fields["fuels"] = [_fuels(rng, low, low + width) for low, width in zip(p_min, span, strict=True)]
        fields["valve_origin"] = "unit" if sometimes(0.5) else "segment"
    fields["zones"] = [[] for _ in range(n)]
    if sometimes(0.45):
        for unit in np.flatnonzero(rng.random(n) < 0.5):
            fields["zones"][unit] = _zones(rng, p_min[unit], span[unit], schedule[:, unit])
    fields |= {"loss_b": None, "loss_b0": np.zeros(n), "loss_b00": 0.0}
    if sometimes(0.65):
        fields["loss_b"] = _loss_matrix(rng, p_min + span, indefinite=sometimes(0.35))
        if sometimes(0.5):
            fields |= {"loss_b0": rng.uniform(-0.003, 0.003, n), "loss_b00": rng.uniform(0, 0.6)}
    fields["reserve_max"] = (span * rng.uniform(0.1, 1.2, n)).round() if sometimes(0.6) else np.inf

    draft = SimpleNamespace(**fields, demand=np.zeros(periods))
    delivered = schedule.sum(axis=1) - reference.loss(draft, schedule)[0]
    if sometimes(0.35):
        fields["reserve"] = reference.held_reserve(draft, schedule)[0] * rng.uniform(0.3, 0.95, periods)
    renewable = delivered * rng.uniform(0, 0.2, periods) * sometimes(0.3)
    return Case(**fields, demand=delivered + renewable, renewable=renewable, name=f"random{seed}"), schedule


def _walk(rng, p_min, span, ramps, periods, cyclic):
    """An initial output and a schedule. In a steep walk all units use nearly their whole ramp together."""
    least_share = 0.85 if rng.random() < 0.35 else -0.3
    rows, rising = [p_min + span * rng.uniform(0.1, 0.9, len(span))], rng.random() < 0.5
    for t in range(periods):
        level = (rows[-1] - p_min).sum() / span.sum()
        rising = level < 0.25 or (level < 0.75 and rising != (rng.random() < 0.2))
        step = rng.uniform(least_share, 1, len(span)) * (1 if rising else -1)
        p = rows[-1] + step * np.where(step > 0, ramps[0], ramps[1])
        if cyclic and t:
            p = np.clip(p, rows[1] - (periods - t) * ramps[0], rows[1] + (periods - t) * ramps[1])
        rows.append(np.clip(p, p_min, p_min + span))
    return rows[0], np.array(rows[1:])


def _costs(rng, span, valves):
    n = len(span)
    return {
        "cost_const": rng.uniform(50, 1000, n),
        "cost_lin": rng.uniform(7, 40, n),
        "cost_quad": rng.uniform(0.0003, 0.05, n) * (rng.random(n) < 0.9),
        "valve_amp": rng.uniform(50, 450, n) * (rng.random(n) < 0.85) * valves,
        "valve_freq": rng.uniform(0.03, 0.1, n) * valves,
    }


def _emissions(rng, p_max, exponential):
    n = len(p_max)
    return {
        "emission_const": rng.uniform(60, 350, n),
        "emission_lin": rng.uniform(-1.5, 0.5, n),
        "emission_quad": rng.uniform(0.01, 0.05, n),
        "emission_exp_amp": rng.uniform(0.2, 0.7, n) * exponential,
        "emission_exp_rate": rng.uniform(2, 8, n) / p_max * exponential,
    }


def _fuels(rng, low, high):
    if low == high or rng.random() < 0.25:
        return []
    edges = np.unique([low, *rng.uniform(low, high, rng.integers(1, 3)).round(), high])
    curves = np.transpose(list(_costs(rng, edges[1:], valves=True).values()))
    return [Fuel(*row) for row in np.column_stack([edges[:-1], edges[1:], curves]).tolist()]


def _zones(rng, p_min, span, outputs):
    """Up to three zones that avoid the outputs and each other. They may reach beyond the limits."""
    zones = []
    for _ in range(6):
        low = round(p_min + span * rng.uniform(-0.05, 0.98))
        high = low + max(2, round(span * rng.uniform(0.03, 0.15)))
        if not ((outputs > low) & (outputs < high)).any() and all(high <= a or b <= low for a, b in zones):
            zones.append((low, high))
    return zones[: rng.integers(1, 4)]


def _loss_matrix(rng, p_max, indefinite):
    """Scaled so that one more MW loses at most 4% to 15% of itself."""
    n = len(p_max)
    root = rng.normal(0.3, 1, (n, n))
    b = root + root.T + np.eye(n) if indefinite else root @ root.T + n * np.eye(n) / 2
    return b * rng.uniform(0.04, 0.15) / (2 * np.abs(b) @ p_max).max()


def tight_system(seed):
    """`random_system` with its ramps and reserve closed in until the schedule only just meets them."""
    case, schedule = random_system(seed)
    steps = (schedule - np.roll(schedule, 1, axis=0))[0 if case.cyclic else 1 :]
    steps = np.vstack([steps, np.nan_to_num(schedule[0] - case.p_initial), np.zeros(case.n_units)])
    reserve = reference.held_reserve(case, schedule)[0].clip(0) * case.reserve.any()
    return case.replace(ramp_up=steps.max(axis=0), ramp_down=-steps.min(axis=0), reserve=reserve), schedule


def random_vectors(case, count, seed=0):
    """Decision vectors drawn uniformly within the units' limits."""
    low, high = np.tile(case.p_min, case.n_periods), np.tile(case.p_max, case.n_periods)
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))
