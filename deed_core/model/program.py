"""Builds linear and mixed-integer programs for HiGHS, and states a case's linear constraints in them."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deed_core.model import limits
from deed_core.model.case import Array, Case
from deed_core.model.constraints import ABSENT, Indices, constraints_of


class Answer(NamedTuple):
    values: Array | None  # None without a feasible point
    duals: Array  # by row, for programs without integers
    reduced_costs: Array  # by variable, likewise
    bound: float  # proven, from below
    finished: bool  # solved, or proven infeasible


class Program:
    """A minimisation, built from blocks of variables and blocks of rows."""

    def __init__(self) -> None:
        self._columns: list[tuple[Array, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._sides: list[tuple[Array, ...]] = []
        self._n_columns = self._n_rows = 0

    def variables(
        self,
        shape: tuple[int, ...],
        low: ArrayLike,
        high: ArrayLike,
        cost: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Indices:
        indices = self._n_columns + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._n_columns += indices.size
        self._columns.append(
            tuple(np.broadcast_to(v, shape).astype(float).ravel() for v in (low, high, cost, integer))
        )
        return indices

    def rows(self, terms: Sequence[tuple[ArrayLike, ArrayLike]], low: ArrayLike, high: ArrayLike) -> Indices:
        """`low <= sum of coefficient * variable <= high`, one row for each entry of the two sides.

        A term's leading axes match the sides, and any further axes are summed over.
        """
        sides = np.broadcast_arrays(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
        indices = self._n_rows + np.arange(sides[0].size).reshape(sides[0].shape)
        self._n_rows += indices.size
        self._sides.append(tuple(side.ravel() for side in sides))
        for coefficients, variables in terms:
            spread = indices.reshape(indices.shape + (1,) * (np.ndim(variables) - indices.ndim))
            self.add(spread, coefficients, variables)
        return indices

    def add(self, rows: ArrayLike, coefficients: ArrayLike, variables: ArrayLike) -> None:
        """Add terms to existing rows; the three arguments are broadcast together."""
        self._entries.append(tuple(a.ravel() for a in np.broadcast_arrays(coefficients, rows, variables)))

    def solve(self, **options: Any) -> Answer:
        import highspy
        from scipy import sparse

        low, high, cost, integer = map(np.concatenate, zip(*self._columns, strict=True))
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array(
            (values.astype(float), (rows, columns)), shape=(self._n_rows, self._n_columns)
        )
        matrix.eliminate_zeros()
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self._n_columns, self._n_rows
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, low, high
        model.row_lower_, model.row_upper_ = map(np.concatenate, zip(*self._sides, strict=True))
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if integer.any():
            model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in integer]
        highs = highspy.Highs()
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        if integer.any():
            _run_interruptibly(highs)
        else:
            highs.run()
        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        optimal = status == highspy.HighsModelStatus.kOptimal
        infeasible = status == highspy.HighsModelStatus.kInfeasible
        if infeasible:
            bound = np.inf
        elif integer.any():
            bound = info.mip_dual_bound if info.valid else -np.inf
        else:
            bound = info.objective_function_value if optimal else -np.inf
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        point = np.array(solution.col_value) if found else None
        return Answer(
            point,
            np.array(solution.row_dual),
            np.array(solution.col_dual),
            float(bound),
            optimal or infeasible,
        )


def _run_interruptibly(highs: Any) -> None:
    """Branching can take minutes, and Python only sees Ctrl-C while its main thread is free."""
    abandoned = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(abandoned.is_set()))
    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(highs.run).result()
        finally:
            abandoned.set()


def add_dispatch_constraints(program: Program, case: Case) -> Indices:
    """Outputs within limits, ramps, zones and reserve: everything but the balance."""
    p = program.variables(case.shape, *limits.reachable(case))
    add_ramps(program, case, p)
    add_reserve(program, case, p)
    for unit, bands in enumerate(case.bands):
        if len(bands) > 1:
            low, high = np.transpose(bands)
            chosen = program.variables((case.n_periods, len(bands)), 0, 1, integer=True)
            zeros = np.zeros(case.n_periods)
            program.rows([(1, chosen)], zeros + 1, 1)
            program.rows([(1, p[:, unit]), (-low, chosen)], zeros, np.inf)
            program.rows([(1, p[:, unit]), (-high, chosen)], -np.inf, zeros)
    return p


def add_ramps(program: Program, case: Case, p: Indices) -> None:
    """The ramps between periods; those from an initial output are in `limits.reachable`."""
    constraints = constraints_of(case)
    between = (constraints.rising != ABSENT) & (constraints.falling != ABSENT)
    rising, falling = p.ravel()[constraints.rising[between]], p.ravel()[constraints.falling[between]]
    program.rows([(1, rising), (-1, falling)], -np.inf, constraints.layout.ramp_limits[between])


def add_reserve(program: Program, case: Case, p: Indices) -> Indices:
    knees, periods = limits.reserve_knees(case), np.flatnonzero(case.reserve > 0)
    holders = np.flatnonzero(np.isfinite(knees))
    used = program.variables((len(periods), len(holders)), 0, np.inf)
    program.rows(
        [(1, p[np.ix_(periods, holders)]), (-1, used)], -np.inf, np.broadcast_to(knees[holders], used.shape)
    )
    return program.rows([(1, used)], -np.inf, limits.reserve_allowance(case)[periods])
