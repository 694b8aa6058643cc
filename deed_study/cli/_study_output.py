"""What `deed compare` and `deed report` print."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from deed_study.study import Study


def report_and_print(study: "Study", baseline: str | None = None, alpha: float = 0.05) -> None:
    """Raises `InfeasibleError`, once the report is written, if a case has no feasible run at all."""
    from deed_core.errors import InfeasibleError
    from deed_study.reporting.methods import cautions
    from deed_study.reporting.table import as_text, print_plainly
    from deed_study.reporting.tables import case_table, overview_tables
    from deed_study.reporting.writing import write_report

    findings = study._findings(baseline, alpha)
    print("writing the report", file=sys.stderr)
    path = write_report(findings)
    tables = [*(case_table(findings, case) for case in findings.cases), *overview_tables(findings)]
    print_plainly("\n\n".join([*map(as_text, tables), *cautions(findings), f"Report: {path}"]))
    if hopeless := [case.label for case in findings.cases if not case.fronts]:
        raise InfeasibleError(f"no run found a feasible schedule of {', '.join(hopeless)}")
