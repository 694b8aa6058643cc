"""Runs a pygmo algorithm on a meter."""

import math
from typing import Any

import numpy as np
import pygmo as pg
from numpy.typing import ArrayLike

from deed_core.model.case import Array
from deed_pygmo import DispatchUDP
from deed_study.planning.entrant import Entrant
from deed_study.planning.specs import is_built_in
from deed_study.running.meter import Meter

_ONE_TRIAL_A_GENERATION = (pg.ihs, pg.sea)
_IDLE_CALLS = 100


class _MeteredUDP(DispatchUDP):
    def __init__(self, meter: Meter) -> None:
        super().__init__(meter.case, meter.objectives, meter.mode, repair=meter.repair, penalty=meter.penalty)
        self.formulation = meter

    def gradient(self, x: ArrayLike) -> Array:
        """A gradient costs one evaluation; that of the penalty already makes one."""
        if self.formulation.mode == "explicit":
            self.fitness(x)
        return super().gradient(x)

    def get_name(self) -> str:
        return self.case.name

    def has_gradient(self) -> bool:
        return self.formulation.mode != "repair"


def drive(entrant: Entrant, meter: Meter, seed: int) -> None:
    """Calls `evolve` again and again, until the meter ends the run or the algorithm evaluates no more."""
    pg.set_global_rng_seed(seed)
    uda = entrant._build(**_defaults(entrant, meter.budget, seed))
    problem = _MeteredUDP(meter).problem()
    if is_built_in(uda) and hasattr(uda, "set_bfe"):
        uda.set_bfe(pg.bfe(pg.member_bfe()))
    algorithm = uda if isinstance(uda, pg.algorithm) else pg.algorithm(uda)
    if algorithm.has_set_seed():
        algorithm.set_seed(seed)
    population, idle = pg.population(problem, entrant._pop_size, seed=seed), 0
    while idle < _IDLE_CALLS:
        before = meter.used
        population = algorithm.evolve(population)
        idle = idle + 1 if meter.used == before else 0
        X = population.get_x()
        inside = np.clip(X, *problem.get_bounds())
        for row in np.flatnonzero((inside != X).any(axis=1)).tolist():
            population.set_x(row, inside[row])  # Ipopt ends just out of bounds, and refuses to start there


def _defaults(entrant: Entrant, budget: int, seed: int) -> dict[str, Any]:
    """Built-in algorithms cool down over `gen`, and forget between calls, so one call spans the budget."""
    target = entrant._target
    if not is_built_in(target):
        return {"seed": seed} if entrant._takes("seed") else {}
    if target is pg.compass_search:
        return {"max_fevals": budget}
    if "(gen =" not in str(target.__doc__):
        return {}
    trials = 1 if target in _ONE_TRIAL_A_GENERATION else entrant._pop_size
    return {"gen": max(math.ceil((budget - entrant._pop_size) / trials), 1)}
