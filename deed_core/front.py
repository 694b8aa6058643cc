"""Schedules with their objective values."""

from dataclasses import dataclass

import moocore
import numpy as np

from deed_core.model.case import Array


@dataclass(frozen=True, eq=False)
class Front:
    """Feasible schedules, none of which dominates another, by rising first objective."""

    objectives: Array  # (points, objectives)
    schedules: Array  # (points, periods, units)

    @classmethod
    def non_dominated(cls, objectives: Array, schedules: Array) -> "Front":
        kept = non_dominated_rows(objectives)
        return cls(objectives[kept], schedules[kept])


def non_dominated_rows(objectives: Array) -> np.ndarray:
    """One row for each distinct non-dominated point, by rising first objective."""
    if objectives.shape[1] == 1 or len(objectives) < 2:
        return np.argsort(objectives[:, 0])[:1]
    kept = np.flatnonzero(moocore.is_nondominated(objectives))
    return kept[np.argsort(objectives[kept, 0], kind="stable")]
