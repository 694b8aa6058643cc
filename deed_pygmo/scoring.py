"""Translates between pygmo's fitness vectors and the core's points."""

import numpy as np
import pygmo as pg
from numpy.typing import ArrayLike

from deed_core.search.points import Array, Points, measured
from deed_pygmo.problems import DispatchUDP


def as_points(X: ArrayLike, fitness: Array, n_objectives: int, n_equalities: int, c_tol: Array) -> Points:
    """Each row of `fitness` holds objectives, equalities and inequalities, in that order."""
    split = n_objectives + n_equalities
    F, H, G = fitness[:, :n_objectives], fitness[:, n_objectives:split], fitness[:, split:]
    return measured(X, F, G, H, c_tol[n_equalities:], c_tol[:n_equalities])


def fitness_of(points: Points) -> Array:
    return np.hstack([points.F, points.H, points.G])


def dispatch_udp(problem: pg.problem) -> DispatchUDP | None:
    udp = problem.extract(object)
    return udp if isinstance(udp, DispatchUDP) else None


def identity(problem: pg.problem) -> tuple[object, ...]:
    """What tells problems apart, as far as pygmo lets it be seen. Copies of one problem are equal in it."""
    udp = dispatch_udp(problem)
    return (
        problem.get_name(),
        udp and udp.get_extra_info(),
        problem.get_nobj(),
        problem.get_nec(),
        np.concatenate([*problem.get_bounds(), problem.c_tol]).tobytes(),
    )


class Scorer:
    """Evaluates batches on a `pg.problem`, whose `fevals` counts every point.

    A repairing dispatch problem is called directly, since pygmo has no way to hand the repaired vectors back,
    and a search that goes on from them does much better. Not so if a subclass has changed what it computes.
    """

    def __init__(self, problem: pg.problem) -> None:
        self.problem = problem
        self._layout = problem.get_nobj(), problem.get_nec(), np.array(problem.c_tol, dtype=float)
        self._batched = problem.has_batch_fitness()
        udp = dispatch_udp(problem)
        direct = (
            udp
            and udp.formulation.mode == "repair"
            and udp._inherits("fitness", "batch_fitness", "get_bounds")
        )
        self._repairing = udp if direct else None

    def evaluate(self, X: Array) -> Points:
        if (udp := self._repairing) is not None:
            whole, F, breach = udp._scored(udp._whole(X))
            self.problem.increment_fevals(len(X))
            no_constraints = np.empty((len(X), 0))
            violation = np.zeros(len(X)) if breach is None else breach
            return Points(udp._reduced(whole), F, no_constraints, no_constraints, violation)
        if self._batched:
            return as_points(X, self.problem.batch_fitness(X.ravel()).reshape(len(X), -1), *self._layout)
        return as_points(X, np.array(list(map(self.problem.fitness, X))), *self._layout)

    def adopt(self, X: Array, fitness: Array) -> Points:
        """Individuals that come evaluated. Any beyond the bounds are clipped and evaluated again."""
        points = as_points(X.copy(), fitness.copy(), *self._layout)
        if (udp := self._repairing) is not None:
            # Their fitness is already that of the repaired schedule, so this only decodes them.
            whole, _, breach = udp._scored(udp._whole(X))
            points.X[:] = udp._reduced(whole)
            points.CV[:] += 0.0 if breach is None else breach
        inside = np.clip(X, *self.problem.get_bounds())
        if (outside := (inside != X).any(axis=1)).any():
            points.put(outside, self.evaluate(inside[outside]))
        return points
