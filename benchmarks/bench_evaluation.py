"""The compiled evaluation and repair against vectorised NumPy, on batches of deed10 schedules."""

from collections.abc import Iterable

import numpy as np

from benchmarks.measuring import Row, best_times
from deed_core import Case
from deed_pymoo import DEED

BATCH = 100


def with_numpy(case: Case, X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """F, G and H as a careful user would write them, with only the terms that deed10 has."""
    P = X.reshape(len(X), *case.shape)
    valve = np.abs(case.valve_amp * np.sin(case.valve_freq * (case.p_min - P)))
    cost = case.cost_const + P * (case.cost_lin + case.cost_quad * P) + valve
    emission = case.emission_const + P * (case.emission_lin + case.emission_quad * P)
    emission += case.emission_exp_amp * np.exp(case.emission_exp_rate * P)
    steps = np.diff(P, axis=1)
    G = np.concatenate([steps - case.ramp_up, -steps - case.ramp_down], axis=1).reshape(len(X), -1)
    H = P.sum(axis=2) - case.demand - (P @ case.loss_b * P).sum(axis=2)
    return np.column_stack([cost.sum(axis=(1, 2)), emission.sum(axis=(1, 2))]), G, H


def measure() -> Iterable[Row]:
    explicit, repaired, rng = DEED(constraints="explicit"), DEED(), np.random.default_rng(1)
    case, uniform = explicit.case, rng.uniform(explicit.xl, explicit.xu, (BATCH, explicit.n_var))
    for ours, plain in zip(explicit.evaluate(uniform), with_numpy(case, uniform), strict=True):
        np.testing.assert_allclose(np.sort(ours), np.sort(plain), rtol=1e-12, atol=1e-9)
    nearby = np.array([repaired.schedule(x).ravel() for x in uniform])
    changed = np.arange(BATCH), rng.integers(explicit.n_var, size=BATCH)
    nearby[changed] = uniform[::-1][changed]
    jobs = [
        ("Objectives and constraint vectors", explicit, uniform, 8),
        ("Repair and evaluation of a one-variable change", repaired, nearby, 2),
        ("Repair and evaluation of a random vector", repaired, uniform, None),
    ]
    for what, problem, X, target in jobs:
        plain, ours = best_times(
            lambda X=X: with_numpy(case, X), lambda X=X, p=problem: p.evaluate(X), rounds=30, calls=20
        )
        detail = (
            f"deed10, batches of {BATCH}: {ours / BATCH * 1e6:.2f} against {plain / BATCH * 1e6:.1f} µs each"
        )
        yield Row(f"{what}, speed / NumPy's evaluation", plain / ours, "x", detail, at_least=target)
