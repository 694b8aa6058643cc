"""The behaviours of pymoo that the plugin relies on or works round."""

import numpy as np
import pytest
from pymoo.algorithms.moo import spea2
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.individual import Individual
from pymoo.optimize import minimize
from pymoo_helpers import Bowls, assert_same_result

from deed_core import InputError
from deed_pymoo import SPEA2


@pytest.mark.parametrize(("G", "H", "CV"), [(0, 1e-4, 0), (1e-12, 0, 1e-12), (-1, -3e-4, 2e-4)])
def test_feasibility_has_a_tolerance_on_h_and_none_on_g(G, H, CV):
    individual = Individual(G=np.array([G], dtype=float), H=np.array([H], dtype=float))
    assert individual.cv == pytest.approx(CV, abs=1e-18)
    assert individual.feas == (CV == 0)


class Rounded(Bowls):
    def _evaluate(self, X, out, *args, **kwargs):
        out["X"] = X.round(1)
        super()._evaluate(out["X"], out)


def test_x_set_by_a_problem_is_written_back():
    X = minimize(Rounded(2), NSGA2(10), ("n_gen", 3), seed=1).pop.get("X")
    np.testing.assert_array_equal(X, X.round(1))


def test_stock_algorithms_overrun_a_budget_and_our_spea2_does_not():
    spent = [
        len(minimize(Bowls(2), method(10), ("n_eval", 25), seed=1).problem.seen) for method in (NSGA2, SPEA2)
    ]
    assert spent == [30, 25]


def test_only_stock_spea2_instances_share_their_survival():
    assert spea2.SPEA2().survival is spea2.SPEA2().survival
    assert SPEA2().survival is not SPEA2().survival


def test_one_spea2_run_does_not_leak_into_the_next():
    def run(algorithm, problem):
        return algorithm.setup(problem, termination=("n_gen", 10), seed=1).run()

    def before_and_after_another(build):
        before = run(build(), Bowls(2))
        run(build(), Bowls(2, [5, 5, 5], [90, 90, 90]))
        run(build(), Bowls(2, [-1, -1], [0.4, 0.4]))
        return before, run(build(), Bowls(2))

    shared = spea2.SPEA2Survival(normalize=True)
    stock, leaked = before_and_after_another(lambda: spea2.SPEA2(10, survival=shared))
    assert not np.array_equal(stock.F, leaked.F)
    for result in before_and_after_another(lambda: SPEA2(10)):
        assert_same_result(result, stock)


@pytest.mark.parametrize(
    ("options", "message"), [({"popsize": 9}, "Did you mean"), ({"pop_size": 1}, "at least 2")]
)
def test_spea2_refuses_bad_keywords(options, message):
    with pytest.raises(InputError, match=message):
        SPEA2(**options)
