"""Reads the best known schedules, bounds and reference fronts that the catalogue stores."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from deed_core.front import Front
from deed_core.io.catalogue import Entry, catalogue_entry, list_cases
from deed_core.io.loading import CaseLike, load_case, load_schedule
from deed_core.model.audit import audit_schedule
from deed_core.model.case import OBJECTIVES, Array, Case
from deed_core.model.objectives import Objective, objective_name, weights_of


@dataclass(frozen=True, eq=False)
class Record:
    """A feasible schedule, and its value as audited on loading."""

    value: float
    schedule: Array


def matching_entry(case: CaseLike) -> Entry | None:
    """The catalogue entry with the same numbers as `case`, whatever it is called."""
    case = load_case(case)
    for name in sorted(list_cases(), key=lambda name: name != case.name):
        if load_case(name).fingerprint == case.fingerprint:
            return catalogue_entry(name)
    return None


def record_path(case: Case, file_name: str) -> Path | None:
    entry = matching_entry(case)
    return None if entry is None else entry.folder / "records" / entry.name / file_name


def best_known(case: CaseLike, objective: Objective = "cost") -> Record | None:
    """The stored record; None for a case or an objective that the catalogue does not hold."""
    case = load_case(case)
    weights = weights_of(case, objective)
    path = record_path(case, f"{objective_name(weights)}.csv")
    if path is None or not path.exists():
        return None
    schedule = load_schedule(case, path)
    report = audit_schedule(case, schedule)
    return (
        Record(float(weights @ [report.cost, report.emission or 0.0]), schedule) if report.feasible else None
    )


def stored_bound(case: CaseLike, objective: Objective = "cost") -> float | None:
    """The stored proven lower bound, if it was proven for exactly these numbers."""
    case = load_case(case)
    path = record_path(case, f"{objective_name(weights_of(case, objective))}.bound.json")
    if path is None or not path.exists():
        return None
    stored = json.loads(path.read_text(encoding="utf-8"))
    return float(stored["value"]) if stored["fingerprint"] == case.fingerprint else None


def reference_front(case: CaseLike) -> Front | None:
    """The stored cost-emission front."""
    case = load_case(case)
    path = record_path(case, "front.npz")
    if path is None or not path.exists():
        return None
    with np.load(path, allow_pickle=False) as stored:
        current = str(stored["fingerprint"]) == case.fingerprint
        return Front(stored["objectives"], stored["schedules"]) if current else None


def known_front(case: Case, weights: Array) -> Front | None:
    """The best stored points for objectives that are rows of cost and emission weights, by the first."""
    if len(weights) == 1 and (record := best_known(case, dict(zip(OBJECTIVES, weights[0], strict=True)))):
        return Front(np.array([[record.value]]), record.schedule[None])
    front = reference_front(case)
    return None if front is None else Front.non_dominated(front.objectives @ weights.T, front.schedules)
