"""Runs a pymoo Algorithm on a meter."""

from typing import Any

from pymoo.algorithms.moo.moead import MOEAD
from pymoo.optimize import minimize

from deed_pymoo import DispatchProblem
from deed_study.planning.entrant import Entrant
from deed_study.running.meter import Meter


class _MeteredProblem(DispatchProblem):
    def __init__(self, meter: Meter) -> None:
        super().__init__(meter.case, meter.objectives, meter.mode, repair=meter.repair, penalty=meter.penalty)
        self.formulation = meter

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> None:
        """The stored records are hidden from entrants."""

    _calc_pareto_set = _calc_pareto_front


def drive(entrant: Entrant, meter: Meter, seed: int) -> None:
    algorithm, problem = entrant._build(), _MeteredProblem(meter)
    if isinstance(algorithm, MOEAD) and meter.mode == "repair":
        problem.n_ieq_constr = problem.n_eq_constr = (
            0  # it refuses constraints, which the repair meets anyway
        )
    minimize(problem, algorithm, ("n_eval", meter.budget), seed=seed, copy_algorithm=False)
