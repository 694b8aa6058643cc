"""Dispatch cases, audits, a solver and lower bounds. Knows neither pymoo nor pygmo."""

from deed_core.auditing import audit
from deed_core.compromise import best_compromise
from deed_core.errors import DataWarning, InfeasibleError, InputError
from deed_core.io.catalogue import list_cases
from deed_core.io.exporting import export_case
from deed_core.io.loading import load_case, load_schedule
from deed_core.io.schedules import save_schedule
from deed_core.model.audit import Report, Violation, fuels_burnt
from deed_core.model.case import Case, Fuel

__all__ = [
    "Case",
    "DataWarning",
    "Fuel",
    "InfeasibleError",
    "InputError",
    "Report",
    "Violation",
    "audit",
    "best_compromise",
    "export_case",
    "fuels_burnt",
    "list_cases",
    "load_case",
    "load_schedule",
    "save_schedule",
]
