"""Dispatch problems, the papers' algorithms and constrained multi-objective islands for pygmo."""

try:
    import pygmo as _pygmo  # noqa: F401
except ModuleNotFoundError as _error:
    if _error.name != "pygmo":
        raise
    raise ModuleNotFoundError(
        "deed_pygmo needs pygmo. On Linux: pip install pygmo. Elsewhere it has no wheels: "
        "conda install -c conda-forge pygmo. The rest of deed-bench works without it.",
        name="pygmo",
    ) from None

from deed_pygmo.problems import DEED, DispatchUDP, MultiFuelED, StaticEED

__all__ = ["DEED", "DispatchUDP", "MultiFuelED", "StaticEED"]
