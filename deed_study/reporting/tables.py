"""The tables of a report."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from deed_core.model.objectives import gap
from deed_study.analysis.findings import Findings, Pick
from deed_study.analysis.measures import INDICATORS, CaseResults
from deed_study.analysis.summary import Summary
from deed_study.planning.outcome import FEASIBLE
from deed_study.reporting.records import published_records
from deed_study.reporting.table import ABSENT, Bold, Table, fixed, significant

_CASES_A_TABLE = 4
_TITLES = {"hypervolume": "Hypervolume", "igd_plus": "IGD+", "epsilon": "Epsilon"}
_MARKS = {"better": "+", "worse": "−", "similar": "=", "": ""}


def title(measure: str) -> str:
    return _TITLES.get(measure) or measure.capitalize().replace("+", " + ")


def overview_tables(findings: Findings) -> Iterator[Table]:
    """Every case's primary measure, a few cases a table; the last table has the totals."""
    cases, algorithms = findings.cases, findings.algorithms
    columns = [findings.summaries[case.label, case.primary] for case in cases]
    for part, start in enumerate(range(0, len(cases), _CASES_A_TABLE), start=1):
        shown = slice(start, start + _CASES_A_TABLE)
        header = ["Algorithm", *(f"{case.label}: {title(case.primary).lower()}" for case in cases[shown])]
        rows = [[name, *(_mean_cell(column, name) for column in columns[shown])] for name in algorithms]
        if shown.stop >= len(cases) and len(algorithms) > 1:
            header += ["+/−/=", *["Friedman rank"] * (findings.friedman is not None)]
            for k, (name, row) in enumerate(zip(algorithms, rows, strict=True)):
                marks = Counter(_MARKS[column[name].verdict] for column in columns)
                row.append(
                    "baseline" if name == findings.baseline else "/".join(str(marks[m]) for m in "+−=")
                )
                row += [] if findings.friedman is None else [fixed(findings.friedman.mean_ranks[k], 2)]
        size = f"{len(findings.results.seeds)} runs of {findings.results.plan.settings.evals:,} evaluations"
        caption = f"Mean (standard deviation) of {size}{', continued' if part > 1 else ''}."
        note = _marks_note(findings) if shown.stop >= len(cases) else ""
        yield Table(f"overview-{part}", caption, header, rows, "l".ljust(len(header), "r"), note)


def case_table(findings: Findings, case: CaseResults) -> Table:
    """The figures that a paper leads with."""
    first = findings.summaries[case.label, case.primary]
    columns: dict[str, list[str]] = {"Algorithm": [*first]}
    columns["Feasible"] = [f"{summary.feasible}/{summary.runs}" for summary in first.values()]

    def add(heading: str, measure: str, statistic: str, text: Callable[[float], str]) -> None:
        if rows := findings.summaries.get((case.label, measure)):
            columns[heading] = [text(getattr(summary, statistic)) for summary in rows.values()]

    if case.two_objectives:
        columns["Hypervolume"] = [_mean_cell(first, name) for name in first]
        for measure in INDICATORS[1:]:
            add(title(measure), measure, "mean", _formatter(measure))
        for name in case.objectives:
            add(f"Best {name}", name, "best", _formatter(name))
    else:
        add("Best", case.primary, "best", _formatter(case.primary))
        columns["Mean (deviation)"] = [_mean_cell(first, name) for name in first]
        add("Worst", case.primary, "worst", _formatter(case.primary))
        add("Mean gap %", f"{case.primary}_gap", "mean", lambda value: fixed(value, 4))
    add("Seconds", "seconds", "mean", lambda value: significant(value, 2))
    caption = f"{case.label}: {' and '.join(case.objectives)}."
    rows = list(zip(*columns.values(), strict=True))
    return Table(
        f"{case.contest.folder}.results",
        caption,
        [*columns],
        rows,
        "l".ljust(len(columns), "r"),
        _targets(case),
    )


def measure_table(findings: Findings, case: CaseResults, measure: str) -> Table:
    summaries, text = findings.summaries[case.label, measure], _formatter(measure)
    gaps = {
        heading: found
        for heading, suffix in (("Gap %", "gap"), ("To bound %", "bound_gap"))
        if (found := findings.summaries.get((case.label, f"{measure}_{suffix}")))
    }
    header = ["Algorithm", "Best", "Mean", "Worst", "Deviation", *gaps, "Mean rank", "p (Holm)", "A12", ""]
    rows = [
        [
            name,
            *map(text, (s.best, s.mean, s.worst)),
            significant(s.std, 3),
            *(fixed(found[name].mean, 4) for found in gaps.values()),
            _bold_if_best(fixed(s.mean_rank, 1), summaries, name),
            significant(s.p_holm, 2),
            fixed(s.a12, 2),
            _MARKS[s.verdict],
        ]
        for name, s in summaries.items()
    ]
    what = (
        f"each run's least {measure}"
        if case.two_objectives and measure in case.objectives
        else title(measure)
    )
    caption = f"{case.label}: {what}, tested against {findings.baseline}."
    note = "Gaps are those of the mean, to the best known value and to the proven bound." if gaps else ""
    name = f"{case.contest.folder}.{measure.replace('+', '-')}"
    return Table(name, caption, header, rows, "l".ljust(len(header), "r"), note)


def published_table(case: CaseResults) -> Table | None:
    rows = [
        [
            record["objective"],
            f"{record['method']} ({record['statistic']})",
            f"{record['value']:,.12g}",
            significant(record["study_best"], 8),
            record["study_algorithm"],
            fixed(gap(record["study_best"], record["value"]), 3),
            "; ".join(filter(None, [record["source"], record["note"]])),
        ]
        for record in published_records(case)
    ]
    header = ["Objective", "Method", "Published", "Best here", "By", "Difference %", "Source"]
    note = "The papers used their own budgets and constraint handling, so these are context only."
    caption = f"{case.label}: published figures."
    return Table(f"{case.contest.folder}.published", caption, header, rows, "llrrlrl", note) if rows else None


def picks_table(case: CaseResults, picks: list[Pick]) -> Table:
    rows = [
        [
            name,
            algorithm,
            str(seed),
            significant(audit.cost, 8),
            ABSENT if audit.emission is None else significant(audit.emission, 8),
            fixed(audit.loss, 3),
        ]
        for name, (algorithm, seed), _, audit in picks
    ]
    header = ["Schedule", "Algorithm", "Seed", "Cost", "Emission", "Loss (MW)"]
    caption = f"{case.label}: the best schedules of the study, each audited feasible."
    return Table(f"{case.contest.folder}.schedules", caption, header, rows, "llrrrr")


def troubles_table(findings: Findings) -> Table | None:
    """Runs that failed or did not spend the budget, grouped by cause."""
    seeds: dict[tuple[str, str, str], list[str]] = {}
    for case in findings.cases:
        for (algorithm, seed), outcome in case.outcomes.items():
            if outcome.status != FEASIBLE:
                cause = f"crashed: {outcome.error}" if outcome.error else "found nothing feasible"
            elif outcome.evaluations < findings.results.plan.settings.evals:
                cause = "stopped by itself before the budget was spent; its result stands"
            else:
                continue
            seeds.setdefault((case.label, algorithm, cause), []).append(str(seed))
    rows = [[case, algorithm, ", ".join(found), cause] for (case, algorithm, cause), found in seeds.items()]
    header = ["Case", "Algorithm", "Seeds", "What happened"]
    return Table("troubles", "Runs that failed or stopped early.", header, rows, "llll") if rows else None


def _formatter(measure: str) -> Callable[[float], str]:
    return (lambda value: fixed(value, 5)) if measure in INDICATORS else (lambda value: significant(value, 8))


def _mean_cell(summaries: dict[str, Summary], algorithm: str) -> str:
    s = summaries[algorithm]
    parts = [
        _formatter(s.measure)(s.mean) if s.feasible else "none feasible",
        "" if math.isnan(s.std) else f"({significant(s.std, 2)})",
        f"[{s.feasible}/{s.runs}]" if 0 < s.feasible < s.runs else "",
        _MARKS[s.verdict],
    ]
    return _bold_if_best(" ".join(filter(None, parts)), summaries, algorithm)


def _bold_if_best(text: str, summaries: dict[str, Summary], algorithm: str) -> str:
    best = min(summary.mean_rank for summary in summaries.values())
    return Bold(text) if summaries[algorithm].feasible and summaries[algorithm].mean_rank == best else text


def _marks_note(findings: Findings) -> str:
    note = "Hypervolume is maximised. " if any(case.two_objectives for case in findings.cases) else ""
    if len(findings.algorithms) > 1:
        note += (
            f"Marks: significantly better (+) or worse (−) than {findings.baseline}, or neither (=), "
            f"by rank-sum tests with Holm's correction at {findings.alpha:g}. "
        )
    if any(len(case.fronts) < len(case.outcomes) for case in findings.cases):
        note += "Means are of the feasible runs, counted in brackets; tests rank the other runs last."
    return note.strip()


def _targets(case: CaseResults) -> str:
    kinds = ("Best known", case.best_known), ("Proven lower bound", case.bounds)
    return " ".join(
        f"{kind}: {', '.join(f'{name} {significant(value, 8)}' for name, value in values.items())}."
        for kind, values in kinds
        if values
    )
