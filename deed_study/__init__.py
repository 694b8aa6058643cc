"""Fair comparisons of algorithms, their statistics and reports, and the `deed` command."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deed_study.comparing import compare
    from deed_study.planning.entrant import Entrant
    from deed_study.study import Study, load_study

__all__ = ["Entrant", "Study", "compare", "load_study"]

# Imported on first use, so that `deed --help` does not wait for NumPy.
_HOMES = {"Entrant": "planning.entrant", "Study": "study", "compare": "comparing", "load_study": "study"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
