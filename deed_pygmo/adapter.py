"""Drives a core search as a pygmo user-defined algorithm (UDA)."""

import inspect
import secrets
from typing import Any, ClassVar

import numpy as np
import pygmo as pg

from deed_core.errors import InputError, whole_number
from deed_core.search.base import Search, UnknownKeyword
from deed_core.search.points import Array
from deed_pygmo.run import Run
from deed_pygmo.scoring import Scorer, fitness_of

SEEDS = 2**32
"""pygmo's seeds are below this."""

LogLine = tuple[int, int, float | Array, float, int]
_LOG_COLUMNS = ("Gen:", "Fevals:", "Best:", "Violation:", "Archive:")


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbelow(SEEDS)
    if whole_number("seed", seed, 0) >= SEEDS:
        raise InputError(f"seed must be below 2**32, not {seed}")
    return int(seed)


class SearchUDA:
    """Each `evolve` runs `gen` generations, and goes on from the last one if given its population."""

    method: ClassVar[type[Search]]

    def __init_subclass__(cls, method: type[Search] | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if method is not None:
            cls.method, cls.__doc__ = method, method.__doc__
            gen = inspect.Parameter("gen", inspect.Parameter.POSITIONAL_OR_KEYWORD, default=1)
            keywords = method.signature(without="pop_size", seed=None).parameters.values()
            cls.__signature__ = inspect.Signature([gen, *keywords])  # type: ignore[attr-defined]

    def __init__(self, gen: int = 1, *, seed: int | None = None, **options: Any) -> None:
        if "pop_size" in options:
            raise UnknownKeyword("in pygmo the population sets pop_size: pg.population(problem, size)")
        self.method.configured(options, ("gen", "seed"))
        self.gen = whole_number("gen", gen, 0)
        self._options = options
        self._verbosity = 0
        self._log: list[LogLine] = []
        self._run: Run | None = None
        self.set_seed(checked_seed(seed))

    def evolve(self, pop: pg.population) -> pg.population:
        problem = pop.problem
        if problem.get_nix():
            raise InputError(
                f"{type(self).__name__} needs continuous variables, "
                f"but {problem.get_name()} has {problem.get_nix()} integer ones"
            )
        self._log = []
        if self.gen == 0:
            return pop
        scorer, fevals_before = Scorer(problem), problem.get_fevals()
        # Let go of the run meanwhile, so that an error cannot leave half a generation to be resumed.
        run, self._run = self._run, None
        if run is not None and run.belongs_to(pop):
            run.resume(pop, scorer)
        else:
            run = Run(self.method(**self._options, pop_size=len(pop)), pop, scorer, self._rng)
        search = run.search
        for generation in range(self.gen):
            search.progress = min(run.generations / self.gen, 1.0)
            while not search.tell(scorer.evaluate(search.ask())):
                pass
            run.generations += 1
            if self._verbosity and generation % self._verbosity == 0:
                self._report(search, generation + 1, problem.get_fevals() - fevals_before)
        run.hand_back(pop)
        self._run = run
        return pop

    def get_archive(self) -> tuple[Array, Array]:
        """Decision and fitness vectors of the feasible non-dominated points, by rising first objective.

        Both have no rows until a feasible point is found.
        """
        if self._run is None:
            return np.empty((0, 0)), np.empty((0, 0))
        points = self._run.search.archive.points()
        feasible = points.take(points.CV == 0)
        return feasible.X, fitness_of(feasible)

    def set_seed(self, seed: int) -> None:
        self._seed = checked_seed(seed)
        self._rng = np.random.default_rng(self._seed)
        if self._run is not None:
            self._run.search.rng = self._rng

    def get_seed(self) -> int:
        return self._seed

    def set_verbosity(self, level: int) -> None:
        """Print and log a line every `level` generations; 0 for none."""
        self._verbosity = whole_number("verbosity", level, 0)

    def get_log(self) -> list[LogLine]:
        """The last `evolve`'s lines: generation, fevals, best, its violation, and the archive's size.

        With several objectives, the best is the archive's ideal point.
        """
        return list(self._log)

    def get_name(self) -> str:
        return f"{type(self).__name__} (deed-bench)"

    def get_extra_info(self) -> str:
        parameters = {**self.method.parameters(), **self._options}
        del parameters["pop_size"]
        facts = {"Generations": self.gen, **parameters, "Verbosity": self._verbosity, "Seed": self._seed}
        return "".join(f"\t{name}: {value}\n" for name, value in facts.items())

    def _report(self, search: Search, generation: int, fevals: int) -> None:
        store, slots = search.archive.store, search.archive.slots
        ideal, violation = store.F[slots].min(axis=0), float(store.CV[slots[0]])
        row = "{:>7} {:>12} {:>" + str(16 * len(ideal)) + "} {:>14} {:>9}"
        if len(self._log) % 50 == 0:
            print("\n" + row.format(*_LOG_COLUMNS))
        best = "".join(f"{value:16.9g}" for value in ideal)
        print(row.format(generation, fevals, best, f"{violation:.6g}", len(slots)), flush=True)
        self._log.append(
            (generation, fevals, ideal if len(ideal) > 1 else float(ideal[0]), violation, len(slots))
        )
