"""`python -m benchmarks [NAME...]` runs each `bench_NAME.py` and prints one Markdown table."""

import importlib
import math
import os
import pkgutil
import sys
from pathlib import Path

from benchmarks.measuring import Row


def result(row: Row) -> str:
    if math.isinf(row.value):
        return "not reached"
    digits = ",.0f" if abs(row.value) >= 100 else ".4g" if 1 <= row.value < 1.1 else ".3g"
    return f"{row.value:{digits}} {row.unit}".strip()


def verdict(row: Row) -> str:
    if row.at_least is not None:
        return f">= {row.at_least:g}: {'met' if row.value >= row.at_least else 'MISSED'}"
    if row.at_most is not None:
        return f"<= {row.at_most:g}: {'met' if row.value <= row.at_most else 'MISSED'}"
    return ""


def main() -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    known = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}; choose from: {', '.join(known)}")
    print("| Measure | Result | Target | Detail |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        for row in importlib.import_module(f"benchmarks.bench_{name}").measure():
            print(f"| {row.what} | {result(row)} | {verdict(row)} | {row.detail} |", flush=True)


if __name__ == "__main__":
    main()
