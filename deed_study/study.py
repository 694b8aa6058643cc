"""A study's results, read from its folder."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING

from deed_core.errors import InfeasibleError, InputError, one_of
from deed_core.front import Front
from deed_core.model.case import Case
from deed_study.planning.folder import StudyFolder
from deed_study.planning.outcome import FEASIBLE

if TYPE_CHECKING:
    import pandas as pd

    from deed_study.analysis.findings import Findings, Results


class Study:
    """What `compare` and `load_study` return. Nothing here runs an algorithm."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._plan = StudyFolder(folder).read_plan()

    @property
    def cases(self) -> dict[str, Case]:
        """The stored cases, by name."""
        return {contest.label: contest.case for contest in self._plan.contests}

    def runs(self) -> "pd.DataFrame":
        """A row for each run, as in tables/runs.csv."""
        import pandas as pd

        from deed_study.reporting.records import run_records

        return pd.DataFrame(run_records(self._results))

    def summary(self, *, baseline: str | None = None, alpha: float = 0.05) -> "pd.DataFrame":
        """A row for each case, measure and algorithm, as in tables/summary.csv."""
        import pandas as pd

        summaries = self._findings(baseline, alpha).summaries.values()
        return pd.DataFrame([dataclasses.asdict(row) for rows in summaries for row in rows.values()])

    def front(self, case: str, algorithm: str, seed: int) -> Front:
        """One run's audited objectives and schedules. `InfeasibleError` if the run failed."""
        results = self._results
        names = list(self.cases)
        found = results.cases[names.index(one_of("case", case, names))]
        key = one_of("algorithm", algorithm, results.algorithms), seed
        if seed not in results.seeds:
            raise InputError(f"the finished seeds are {results.seeds}, and {seed!r} is not among them")
        outcome = results.outcome(found.contest, key, schedules=True)
        if outcome.status != FEASIBLE:
            raise InfeasibleError(f"that run has no result: {outcome.error or 'it found nothing feasible'}")
        return Front(found.fronts[key].copy(), outcome.schedules)

    def report(self, *, baseline: str | None = None, alpha: float = 0.05) -> Path:
        """Write report.html with its tables, figures and schedules, over earlier ones. Returns its path."""
        from deed_study.reporting.writing import write_report

        return write_report(self._findings(baseline, alpha))

    def __repr__(self) -> str:
        plan = self._plan
        sizes = f"{len(plan.algorithms)} algorithms x {len(plan.contests)} cases x {plan.runs} seeds"
        return f"<Study {str(self.folder)!r}: {sizes}>"

    @functools.cached_property
    def _results(self) -> "Results":
        from deed_study.analysis.findings import Results

        return Results(StudyFolder(self.folder))

    def _findings(self, baseline: str | None = None, alpha: float = 0.05) -> "Findings":
        from deed_study.analysis.findings import Findings

        return Findings(self._results, baseline, alpha)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a folder that `compare` wrote, with this or any earlier release."""
    return Study(folder)
