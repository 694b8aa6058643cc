"""What a study adds to its runs, and what a second job gains."""

import tempfile
import time
from collections.abc import Iterable

from pymoo.optimize import minimize

from benchmarks.measuring import Row, best_times
from deed_pymoo import DEED, GCABC
from deed_study import compare

EVALS = 100_000


def study(runs: int, evals: int, jobs: int = 1) -> None:
    with tempfile.TemporaryDirectory() as folder:
        compare(
            "deed10", "gcabc", runs=runs, evals=evals, jobs=jobs, out=folder, report=False, progress=False
        )


def bare(runs: int) -> None:
    for seed in range(1, runs + 1):
        minimize(DEED("deed10"), GCABC(), ("n_eval", EVALS), seed=seed)


def measure() -> Iterable[Row]:
    study(1, 10_000)
    plain, booked = best_times(lambda: bare(3), lambda: study(3, EVALS), rounds=5)
    yield Row(
        "Study bookkeeping on a GCABC run: counting, archive, samples, audits and files",
        100 * (booked / plain - 1),
        "%",
        f"deed10, {EVALS:,} evaluations: {booked / 3:.3f} s against {plain / 3:.3f} s for `minimize`",
        at_most=20,
    )
    runs, seconds = 2 * round(15 / (booked / 3)), []  # about half a minute for one job
    for jobs in (1, 2):
        start = time.perf_counter()
        study(runs, EVALS, jobs)
        seconds.append(time.perf_counter() - start)
    yield Row(
        "Study throughput, two jobs against one",
        seconds[0] / seconds[1],
        "x",
        f"{runs} GCABC runs: {seconds[1]:.1f} s against {seconds[0]:.1f} s, starting the workers included",
        at_least=1.7,
    )
