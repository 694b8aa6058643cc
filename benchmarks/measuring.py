"""What the benchmarks share: a result row, and timing that is fair to both sides of a ratio."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """A measured figure. `at_least` or `at_most` is its target, where it has one."""

    what: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None


def best_times(*jobs: Callable[[], object], rounds: int = 5, calls: int = 1) -> list[float]:
    """Each job's best seconds a call. The jobs take turns, so a busy spell slows them alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            start = time.perf_counter()
            for _ in range(calls):
                job()
            best[k] = min(best[k], (time.perf_counter() - start) / calls)
    return best


def peak_megabytes(program: str) -> tuple[float, str]:
    """The peak resident memory of a Python program in a process of its own (Linux), and what it prints."""
    # Unlike ru_maxrss, VmHWM does not start from the parent's peak.
    probe = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-c", f"{program}\n{probe}"], check=True, capture_output=True, text=True
    )
    printed, _, kilobytes = done.stdout.strip().rpartition("\n")
    return int(kilobytes) * 1024 / 1e6, printed
