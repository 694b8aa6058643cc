"""A piecewise-linear relaxation of the whole case, solved by HiGHS and refined where it is loose."""

from typing import NamedTuple

import numpy as np

from deed_core.bounds.intervals import Curves
from deed_core.bounds.losses import delivery_terms, diagonal_bounds
from deed_core.model import limits
from deed_core.model.case import TOLERANCE, Array
from deed_core.model.constraints import Indices
from deed_core.model.program import Answer, Program, add_ramps, add_reserve
from deed_core.solver.budget import Budget
from deed_core.solver.incumbent import Incumbent

_MOST_INTERVALS = 60_000
_NARROWEST = 1e-5
_LINEAR_ROUNDS = 40
# HiGHS's searches for good points take most of its time, and only the bound is wanted.
_PROOF_ONLY = {
    "mip_allow_restart": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}


class Prices(NamedTuple):
    """By period, the worth of one more MW of demand and of reserve."""

    balance: Array
    reserve: Array


class _Solved(NamedTuple):
    answer: Answer
    outputs: Indices
    mix: Indices
    prices: Prices


class Relaxation:
    """Holds every schedule that beats the best one known, which is the feasible `schedule` at first."""

    def __init__(self, curves: Curves, schedule: Array, gap: float) -> None:
        self._curves, self._case, self._gap = curves, curves.case, max(gap, 1e-9)
        self._incumbent = Incumbent(curves.case, curves.weights)
        self._incumbent.offer(schedule)
        self._intervals = curves.cover()
        self._least, self._most = diagonal_bounds(self._case)
        self._references = [schedule]
        self._barriers: set[tuple[int, float]] = set()  # variable and output at which regions must part
        self._scale = curves.steepest().mean() or 1.0  # HiGHS's tolerances are absolute
        self.value = -np.inf
        self.prices = Prices(*np.zeros((2, self._case.n_periods)))

    @property
    def ceiling(self) -> float:
        assert self._incumbent.best is not None
        return self._incumbent.best.value

    @property
    def closed(self) -> bool:
        return self.ceiling - self.value <= self._gap * abs(self.ceiling)

    @property
    def _precision(self) -> float:
        """The error in one variable's curve that is too small to matter."""
        return self._gap * abs(self.ceiling) / (4 * self._case.n_periods * self._case.n_units)

    def tighten_linear(self, budget: Budget, rounds: int = _LINEAR_ROUNDS) -> None:
        """Approach the convex hull of each unit's curve, dropping what reduced costs rule out."""
        for _ in range(rounds):
            if self.closed or budget.exhausted:
                return
            controls, errors = self._curves.controls(self._intervals)
            answer, outputs, mix, prices = self._solve(controls, budget, None)
            self.value = max(self.value, min(answer.bound, self.ceiling))
            if answer.values is None or not answer.finished or self.closed:
                return
            self.prices = prices
            regret = answer.reduced_costs[mix].min(axis=1) * self._scale
            kept = regret <= self.ceiling - answer.bound + self._precision
            self._intervals, regret, errors = self._intervals.take(kept), regret[kept], errors[kept]
            enough = max(self._precision, 1e-3 * (self.ceiling - self.value) / outputs.size)
            refined = self._refine(np.where(regret < errors, errors, 0), enough)
            if not (self._add_reference(answer.values[outputs], enough) or refined):
                return

    def tighten_integer(self, budget: Budget) -> None:
        """Each variable chooses one of its convex regions."""
        while not (self.closed or budget.exhausted):
            enough = max((self.ceiling - self.value) / (8 * self._case.n_periods), self._precision)
            for _ in range(12):
                if not self._refine(self._curves.controls(self._intervals)[1], enough):
                    break
                self.tighten_linear(budget, 1)
            if self.closed or budget.exhausted:
                return
            controls, errors = self._curves.controls(self._intervals)
            slack = max(self._gap * abs(self.ceiling) / 4, (self.ceiling - self.value) / 50)
            answer, outputs, mix, _ = self._solve(controls, budget, slack)
            before, self.value = self.value, max(self.value, min(answer.bound, self.ceiling))
            if answer.values is None:
                return
            p, weights, intervals = answer.values[outputs], answer.values[mix], self._intervals
            self._incumbent.offer(p)
            refined = self._refine(errors * (weights.sum(axis=1) > 1e-6), self._precision)
            if self._add_reference(p, self._precision):
                spread = (
                    np.bincount(intervals.variable, (weights * intervals.squares).sum(axis=1))
                    - p.ravel() ** 2
                )
                self._part_regions(p.ravel(), np.abs(spread) > 1e-4)
            elif not refined and self.value <= before:
                return

    def _refine(self, errors: Array, enough: float) -> bool:
        rows = np.flatnonzero((errors > enough) & (self._intervals.high - self._intervals.low > _NARROWEST))
        rows = np.sort(rows[np.argsort(-errors[rows])[: max(_MOST_INTERVALS - len(errors), 0)]])
        self._intervals = self._curves.halved(self._intervals, rows)
        return bool(len(rows))

    def _add_reference(self, p: Array, enough: float) -> bool:
        """Make the losses exact at `p` too, if they are off there by enough to matter."""
        case = self._case
        miss = np.abs(limits.net_output(case, p) - case.demand + case.renewable) - 2 * TOLERANCE
        known = any(np.allclose(p, other, rtol=0, atol=1e-6) for other in self._references)
        matters = case.loss_b is not None and miss.max() * self._scale > enough
        if matters and not known:
            self._references.append(np.clip(p, case.p_min, case.p_max))
        return matters

    def _part_regions(self, x: Array, chosen: np.ndarray) -> None:
        """Mixing outputs from both sides of `x` misstates the losses there; forbid it."""
        self._barriers |= {(int(variable), float(x[variable])) for variable in np.flatnonzero(chosen)}
        rows = np.flatnonzero(chosen[self._intervals.variable])
        self._intervals = self._curves.closed(self._intervals.split(rows, x[self._intervals.variable[rows]]))

    def _region_starts(self, controls: Array) -> np.ndarray:
        """A region is a run of touching intervals whose control values form a convex chain."""
        variable, segment, low, high = self._intervals
        slopes = np.diff(controls) / np.maximum(high - low, 1e-300)[:, None]
        joined = (np.diff(variable) == 0) & (np.diff(segment) == 0) & (high[:-1] == low[1:])
        starts = np.concatenate([[True], ~joined | (slopes[:-1].max(axis=1) > slopes[1:].min(axis=1) + 1e-9)])
        places = zip(variable.tolist(), low.tolist(), strict=True)
        return starts | np.array([place in self._barriers for place in places])

    def _solve(self, controls: Array, budget: Budget, slack: float | None) -> _Solved:
        """The linear program; or, with the `slack` allowed to its bound, the mixed-integer one."""
        case, intervals, program = self._case, self._intervals, Program()
        p = program.variables(case.shape, -np.inf, np.inf)
        mix = program.variables(controls.shape, 0, np.inf, controls / self._scale)
        owner, zeros = intervals.variable[:, None], np.zeros(p.size)
        program.add(program.rows([], zeros + 1, 1)[owner], 1, mix)
        program.add(program.rows([(-1, p.ravel())], zeros, 0)[owner], intervals.outputs, mix)
        if slack is not None:
            region = np.cumsum(self._region_starts(controls)) - 1
            chosen = program.variables((region[-1] + 1,), 0, 1, integer=True)
            program.add(program.rows([(-1, chosen)], np.zeros(len(chosen)), 0)[region, None], 1, mix)
        add_ramps(program, case, p)
        reserve_rows, balance_rows = add_reserve(program, case, p), self._add_balance(program, p, mix)
        options = (
            {} if slack is None else {"mip_rel_gap": 0.0, "mip_abs_gap": slack / self._scale, **_PROOF_ONLY}
        )
        answer = program.solve(time_limit=budget.seconds_left, **options)
        prices = Prices(*np.zeros((2, case.n_periods)))
        if slack is None and answer.values is not None:
            prices.balance[:] = answer.duals[balance_rows].sum(axis=0) * self._scale
            prices.reserve[case.reserve > 0] = -answer.duals[reserve_rows] * self._scale
        return _Solved(answer._replace(bound=answer.bound * self._scale), p, mix, prices)

    def _add_balance(self, program: Program, p: Indices, mix: Indices) -> Indices:
        case, intervals, rows = self._case, self._intervals, []
        for diagonal, below, above in ((self._least, TOLERANCE, np.inf), (self._most, np.inf, TOLERANCE)):
            bent = program.variables((case.n_periods,), -np.inf, np.inf)
            period, unit = np.divmod(intervals.variable[:, None], case.n_units)
            sums = program.rows([(-1, bent)], np.zeros(case.n_periods), 0)
            program.add(sums[period], diagonal[unit] * intervals.squares, mix)
            for reference in self._references:
                linear, need = delivery_terms(case, reference, diagonal)
                rows.append(program.rows([(linear, p), (-1, bent)], need - below, need + above))
        return np.array(rows)
