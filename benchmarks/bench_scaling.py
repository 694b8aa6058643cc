"""How time and memory grow with the size of a case and with the length of a run."""

import tracemalloc
from collections.abc import Iterable
from functools import partial

import numpy as np

from benchmarks.measuring import Row, best_times, peak_megabytes
from deed_core import Case, load_case
from deed_pymoo import DispatchProblem

BATCH = 20
GCABC_RUN = """
from pymoo.optimize import minimize
from deed_pymoo import DEED, GCABC
minimize(DEED({case!r}), GCABC(), ("n_eval", {evals}), seed=1)
"""


def evaluation(case: Case, constraints: str) -> partial:
    problem = DispatchProblem(case, constraints=constraints)
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (BATCH, problem.n_var))
    problem.evaluate(X)
    return partial(problem.evaluate, X)


def allocated(job: partial) -> int:
    """The kernels allocate nothing themselves, so Python's tracing sees it all."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> Iterable[Row]:
    base = load_case("deed10", losses=False)
    series = {name: np.tile(getattr(base, name), 10) for name in ("demand", "renewable", "reserve")}
    larger = {"units": load_case("deed10", losses=False, copies=10), "periods": base.replace(**series)}
    for what, case in larger.items():
        times, sizes = {}, {}
        for mode in ("repair", "explicit"):
            small, large = evaluation(base, mode), evaluation(case, mode)
            short, long = best_times(small, large, rounds=20, calls=10)
            times[mode], sizes[mode] = long / short, allocated(large) / allocated(small)
        for measured, ratios in (("Time", times), ("Memory", sizes)):
            detail = "lossless deed10: " + ", ".join(f"{mode} {ratio:.1f}" for mode, ratio in ratios.items())
            title = f"{measured} per evaluation at ten times the {what}"
            yield Row(title, max(ratios.values()), "x", detail, at_most=12)
    short, long = (peak_megabytes(GCABC_RUN.format(case="deed100", evals=n))[0] for n in (50_000, 500_000))
    yield Row("Peak memory of GCABC on deed100", long, "MB", "500,000 evaluations", at_most=1000)
    detail = f"{long:.0f} against {short:.0f} MB"
    yield Row("Peak memory of that run / one a tenth as long", long / short, "x", detail, at_most=1.1)
