"""Drives a core search as a pymoo Algorithm."""

import inspect
import time
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.util.display.display import Display
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from deed_core.errors import InputError, one_of
from deed_core.search.base import Search
from deed_core.search.points import Array, Points, measured
from deed_pymoo.limits import evaluations_left, hard_limit, require_positive_limits
from deed_pymoo.problems import EQUALITY_TOLERANCE
from deed_pymoo.sampling import first_points, reuse_evaluations

PYMOO_KEYWORDS = tuple(inspect.signature(Algorithm.__init__).parameters)[1:-1]
_VALUES = ["F", "G", "H"]


class SearchAlgorithm(Algorithm):
    """One `next()`, or one `ask()` and `tell()`, is one batch of trials; a generation may take several.

    Trials stay in arrays unless something needs pymoo's Individuals, which cost more than an evaluation.
    For the same reason `pop` and `opt` are only built when they are read.
    """

    method: ClassVar[type[Search]]
    verbose: bool
    is_initialized: bool
    archive: Any
    n_iter: Any

    def __init_subclass__(cls, method: type[Search] | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if method is not None:
            cls.method, cls.__doc__ = method, method.__doc__
            cls.__signature__ = method.signature(sampling=None, repair=None)

    def __init__(
        self, pop_size: int | None = None, *, sampling: Any = None, repair: Any = None, **options: Any
    ) -> None:
        super().__init__(**{name: options.pop(name) for name in PYMOO_KEYWORDS if name in options})
        if pop_size is not None:
            options["pop_size"] = pop_size
        self.search = self.method.configured(options, ("sampling", "repair", *PYMOO_KEYWORDS))
        self.sampling, self.repair = sampling, repair
        self._fill_to = pop_size or 0
        self._built: dict[str, Population] = {}
        self._asked: Population | None = None
        self._start: Population | None = None
        self._reporting = False

    @property
    def pop_size(self) -> int:
        return self.search.pop_size

    @property
    def pop(self) -> Population | None:
        return self._population("pop")

    @pop.setter
    def pop(self, population: Population | None) -> None:
        """pymoo's own assignments are ignored: the search holds the population."""

    @property
    def opt(self) -> Population | None:
        return self._population("opt")

    @opt.setter
    def opt(self, population: Population | None) -> None:
        """pymoo's own assignments are ignored: the search holds the archive."""

    def setup(self, problem: Any, verbose: bool = False, progress: bool = False, **kwargs: Any) -> Algorithm:
        for name in kwargs:
            one_of("keyword of minimize() or setup()", name, (*PYMOO_KEYWORDS, "progress"))
        discrete = isinstance(problem.vtype, type) and np.dtype(problem.vtype).kind in "biu"
        if discrete or not problem.has_bounds() or not isinstance(problem.xl, np.ndarray):
            raise InputError(
                f"{type(self).__name__} needs a problem with continuous variables and bounds xl and xu"
            )
        self.verbose = verbose or self.verbose
        output = kwargs.get("output", self.output)
        if output is None:
            output = kwargs["output"] = (
                MultiObjectiveOutput() if problem.n_obj > 1 else SingleObjectiveOutput()
            )
        if "output" in kwargs and self.display is None:
            kwargs.setdefault("display", Display(output, verbose=self.verbose, progress=progress))
        return super().setup(problem, verbose=self.verbose, progress=progress, **kwargs)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        require_positive_limits(self.termination)
        start = self.sampling
        if callable(start):
            start = start(problem, self.pop_size, random_state=self.random_state)
        if isinstance(start, Population):
            self._start, start = start, start.get("X")
        if start is not None:
            start = first_points(problem, start, self._fill_to, self.random_state)
        self.search.begin(problem.xl, problem.xu, self.random_state, start)
        self._tolerances = np.zeros(problem.n_ieq_constr), np.full(problem.n_eq_constr, EQUALITY_TOLERANCE)

    def next(self) -> None:
        if self._needs_individuals():
            infills = self.infill()
            self.evaluator.eval(self.problem, infills, algorithm=self)
            self.advance(infills=infills)
            return
        X = self._next_trials()
        out = self.problem.evaluate(X, return_values_of=_VALUES, return_as_dictionary=True, algorithm=self)
        self.evaluator.n_eval += len(X)
        self.off = None
        G, H = (out.get(name, np.empty((len(X), 0))) for name in "GH")  # pymoo's wrappers remove them
        self._absorb(measured(out.get("X", X), out["F"], G, H, *self._tolerances))

    def infill(self) -> Population:
        if self._asked is None:
            X = self._next_trials()
            self._asked = Population.new(X=X)
            if self._start is not None and not self.search.started:
                reuse_evaluations(self._asked, self._start)
            self._asked.set("n_gen", self.n_iter).set("n_iter", self.n_iter)
        return self._asked

    def advance(self, infills: Population | Individual | None = None, **kwargs: Any) -> Any:
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        if self._asked is None or infills is None or len(infills) != len(self._asked):
            raise InputError("tell() needs the whole population that ask() returned, evaluated and in order")
        X, F, G, H = (np.reshape(values, (len(infills), -1)) for values in infills.get("X", *_VALUES))
        if (F.shape[1], G.shape[1], H.shape[1]) != (self.problem.n_obj, *map(len, self._tolerances)):
            raise InputError(
                "tell() was given points without all their objectives and constraints; evaluate them first"
            )
        self.off, self._asked = infills, None
        if self.archive is not None:
            self.archive = self.archive.add(infills)
        self._absorb(measured(X, F, G, H, *self._tolerances))
        return self.result() if self.termination.has_terminated() else self.opt

    def _needs_individuals(self) -> bool:
        evaluator = self.evaluator
        stock = (
            type(evaluator) is Evaluator
            and not evaluator.callback
            and evaluator.evaluate_values_of == _VALUES
        )
        handed_in = self._start is not None and not self.search.started
        return not stock or handed_in or self.archive is not None or self._asked is not None

    def _next_trials(self) -> Array:
        if self.problem is None:
            raise InputError("call setup(problem) before ask() or next()")
        if not self.is_initialized and self.n_iter is None:
            self._initialize()
        if self._reporting:  # restored from a checkpoint that a callback took
            self._reporting, self.n_iter = False, self.n_iter + 1
        X = self.search.ask(evaluations_left(self))
        if self.repair is not None:
            X = self.repair(
                self.problem, Population.new(X=X), random_state=self.random_state, algorithm=self
            ).get("X")
        return X

    def _absorb(self, points: Points) -> None:
        spent = max(
            self.evaluator.n_eval / hard_limit(self.termination, "n_max_evals"),
            (time.time() - self.start_time) / hard_limit(self.termination, "max_time"),
        )
        self.search.progress = max(spent, (self.n_iter or 0) / hard_limit(self.termination, "n_max_gen"))
        ended = self.search.tell(points)
        self.is_initialized = True
        self._built = {}
        if ended or spent >= 1:
            self._reporting = True
            self._post_advance()
            self._reporting = False
            if self.termination.has_terminated():
                self.finalize()

    def _set_optimum(self) -> None:
        """`opt` is built when it is read."""

    def _population(self, which: str) -> Population | None:
        if not self.is_initialized:
            return None
        if which not in self._built:
            points = self.search.members if which == "pop" else self.search.archive.points()
            points = Points(*map(np.copy, points))  # the search overwrites its arrays in place
            population = Population.new(X=points.X, F=points.F, G=points.G, H=points.H, CV=points.CV[:, None])
            for individual in population:
                individual.evaluated.update(_VALUES)
            self._built[which] = population
        return self._built[which]
