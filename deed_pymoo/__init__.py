"""Dispatch problems and the papers' algorithms for pymoo."""

from deed_pymoo.algorithms import ABC, BA, BABC1, EABC, GCABC, IABC, JAABC3, MBA, MODE, PDE, SPEA2, JAABC4a
from deed_pymoo.problems import DEED, DispatchProblem, MultiFuelED, StaticEED
from deed_pymoo.scalar import PenalisedSum, PricePenaltySum, sweep_mu

__all__ = [
    "ABC",
    "BA",
    "BABC1",
    "DEED",
    "EABC",
    "GCABC",
    "IABC",
    "JAABC3",
    "MBA",
    "MODE",
    "PDE",
    "SPEA2",
    "DispatchProblem",
    "JAABC4a",
    "MultiFuelED",
    "PenalisedSum",
    "PricePenaltySum",
    "StaticEED",
    "sweep_mu",
]
