"""Each paper's experiments. The figures that they are set beside come from the catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from pymoo.algorithms.moo.nsga2 import NSGA2

from deed_pymoo import ABC, BA, BABC1, EABC, GCABC, IABC, JAABC3, MBA, MODE, PDE, SPEA2, JAABC4a


@dataclass(frozen=True)
class Experiment:
    """Methods, by their names in the catalogue, with one budget. `quoted` ones are listed but not rerun.

    The forms: minimise the objective with the repair, or with a penalty; search the cost-emission
    front and take its best point; sweep `mu` and take the best compromise.
    """

    case: str
    objectives: tuple[str, ...]
    methods: Mapping[str, Callable[[], Any]]
    evals: int
    runs: int
    form: Literal["repair", "penalty", "front", "compromise"] = "repair"
    quoted: tuple[str, ...] = ()


@dataclass(frozen=True)
class Paper:
    title: str
    full_runs: int
    experiments: tuple[Experiment, ...]
    note: str


_COST, _EMISSION, _SUM = ("cost",), ("emission",), ("cost+emission",)
_GCABC = {"GCABC": GCABC}
_BATS = {"MBA": MBA, "BA": BA}
_WITH_TACTIC = {"ABC*": partial(ABC, tactic=0.1)}
_COLONIES_OF_50 = {
    name: partial(colony, pop_size=25)
    for name, colony in {
        "JA-ABC3": JAABC3,
        "JA-ABC4a": JAABC4a,
        "ABC": ABC,
        "BABC1": BABC1,
        "IABC": IABC,
        "EABC": EABC,
    }.items()
}
_PARETO_METHODS = {"MODE": MODE, "PDE": PDE, "NSGA-II": NSGA2, "SPEA2": SPEA2}

PAPERS = {
    "marouani": Paper(
        "Marouani, Guesmi and Hadj Abdallah: GCABC",
        30,
        (
            Experiment("deed10", _COST, _GCABC, 1_000_000, 3, quoted=("IBFA", "NSGA-II")),
            Experiment("deed10", _EMISSION, _GCABC, 1_000_000, 3, quoted=("IBFA", "NSGA-II")),
            Experiment("deed10_poz", _COST, _GCABC, 1_000_000, 3),
            Experiment("deed10_poz", _EMISSION, _GCABC, 1_000_000, 3),
            Experiment("deed10_poz", _COST + _EMISSION, _GCABC, 3_300_000, 2, "compromise"),
        ),
        "The paper states neither a budget nor a number of runs. A compromise trades one objective for "
        "the other, so its two tables are to be read together.",
    ),
    "sulaiman": Paper(
        "Sulaiman, Mohamad-Saleh and Abro: JA-ABC3 and JA-ABC4a",
        30,
        (
            Experiment("eed10", _SUM, _COLONIES_OF_50, 50_000, 5),
            Experiment("eed10", _SUM, _COLONIES_OF_50, 50_000, 5, "penalty"),
            Experiment("eed10", _SUM, _PARETO_METHODS, 50_000, 2, "front"),
        ),
        "The budget is the paper's colony of 50 for 1,000 generations. Its figures for the colonies "
        "include a penalty whose K it does not give.",
    ),
    "namdari": Paper(
        "Namdari and Sedaghati: MBA",
        100,
        (
            Experiment("mfed10_namdari", _COST, _BATS, 200_000, 5),
            Experiment("ed40", _COST, _BATS, 200_000, 5),
            Experiment("ded10", _COST, _BATS, 1_000_000, 2),
        ),
        "The paper states no budget and no parameter values. Its emission figures for ded10 cannot be "
        "rerun, since it gives no emission coefficients.",
    ),
    "abumouti": Paper(
        "Abu-Mouti and El-Hawary: ABC, and ABC* with the search tactic",
        30,
        (
            Experiment("ded5", _COST, {"ABC": ABC, **_WITH_TACTIC}, 500_000, 3),
            Experiment("ded5_wind", _COST, _WITH_TACTIC, 500_000, 3),
        ),
        "The paper runs a colony of 300 for 30,000 cycles, about 9,000,000 evaluations, with a penalty. "
        "The repair leaves the tactic no violation to remove.",
    ),
}
