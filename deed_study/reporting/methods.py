"""The methods section, in words that can go into a paper."""

import math
from importlib import metadata

from deed_core.model.case import TOLERANCE
from deed_study.analysis.findings import Findings
from deed_study.analysis.measures import REFERENCE_POINT, CaseResults
from deed_study.analysis.statistics import DIGITS
from deed_study.planning.plan import Description
from deed_study.reporting.table import significant


def methods(findings: Findings) -> list[str]:
    """Paragraphs of plain text."""
    algorithms = "; ".join(map(_algorithm, findings.results.algorithms.values()))
    paragraphs = [
        _protocol(findings),
        f"Algorithms: {algorithms}. Other parameters had their defaults.",
        " ".join(filter(None, map(normalisation, findings.cases))),
        _statistics(findings),
        _software(findings),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def cautions(findings: Findings) -> list[str]:
    """What a reader must know before trusting the tables."""
    results, found = findings.results, []
    runs, tests = len(results.seeds), len(findings.algorithms) - 1
    if results.missing:
        found.append(
            f"The study is unfinished: {len(results.missing)} runs are still to do. Only the {runs} of "
            f"{results.plan.runs} seeds that every algorithm has finished are reported."
        )
    if failed := sum(len(case.outcomes) - len(case.fronts) for case in findings.cases):
        found.append(f"Failed runs, infeasible or crashed: {failed}. They are counted, and ranked last.")
    if 2 * tests / math.comb(2 * runs, runs) >= findings.alpha:
        found.append(
            f"Too few runs ({runs}) for a test to find even a clear difference: = says nothing here."
        )
    if mixed := [package for package, versions in _versions(findings).items() if len(versions) > 1]:
        found.append(f"The runs were made with different versions of {', '.join(mixed)}.")
    return found


def case_description(case: CaseResults) -> str:
    system = case.contest.case
    periods = "one period" if system.n_periods == 1 else f"{system.n_periods} periods"
    features = f"; {', '.join(system.features)}" if system.features else ""
    return f"{system.n_units} units, {periods}{features}. Data fingerprint {system.fingerprint}."


def normalisation(case: CaseResults) -> str:
    if (reference := case.reference) is None:
        return ""
    ranges = " and ".join(
        f"{name} from [{significant(low, 8)}, {significant(low + span, 8)}]"
        for name, low, span in zip(case.objectives, reference.low, reference.span, strict=True)
    )
    origin = "pooled from all runs of this study" if reference.pooled else "the catalogue's"
    return (
        f"On {case.label} the reference front is {origin} ({len(reference.front):,} points, hypervolume "
        f"{reference.hypervolume(reference.front):.5f}), and indicators scale {ranges} to [0, 1]."
    )


def _protocol(findings: Findings) -> str:
    settings, seeds = findings.results.plan.settings, findings.results.seeds
    unbroken = len(seeds) == seeds[-1] - seeds[0] + 1 > 1
    listed = f"seeds {seeds[0]} to {seeds[-1]}" if unbroken else f"seed {', '.join(map(str, seeds))}"
    text = (
        f"Each algorithm ran on each case with {listed} and a budget of exactly {settings.evals:,} "
        "evaluations, counted inside the problem. Constraint handling was the same for all: "
        f"{findings.cases[0].contest.formulation(settings).handling}. "
    )
    if settings.constraints == "repair" and any(
        a.framework == "pygmo" for a in findings.results.plan.algorithms
    ):
        text += "pymoo's algorithms receive the repaired vectors back; pygmo's built-in ones keep their own. "
    if any(case.two_objectives for case in findings.cases):
        text += (
            f"A run's result is an external archive of at most {settings.front_size} feasible non-dominated "
            "points out of all that it evaluated, which when full drops the point that adds the least "
            f"hypervolume. Hypervolume is taken to the scaled point ({REFERENCE_POINT}, {REFERENCE_POINT}); "
            "IGD+ and additive epsilon are taken against the reference front. "
        )
    if not all(case.two_objectives for case in findings.cases):
        text += "With one objective, a run's result is the best feasible point that it evaluated. "
    return text + f"Every schedule was audited against all constraints to {TOLERANCE:g} MW."


def _algorithm(algorithm: Description) -> str:
    parameters = [f"{name}={value}" for name, value in algorithm.parameters.items()]
    kind = f"{algorithm.source} through {algorithm.framework}"
    own = ["further settings as in the code that entered it"] if algorithm.digest else []
    return f"{algorithm.label} ({', '.join([kind, *parameters, *own])})"


def _statistics(findings: Findings) -> str:
    if len(findings.algorithms) < 2:
        return ""
    text = (
        f"Each algorithm was compared with {findings.baseline} by a two-sided Wilcoxon rank-sum test at "
        f"the {findings.alpha:g} level, with Holm's correction over the comparisons of each case and "
        "measure. The effect size is Vargha and Delaney's A12, the probability that a run beats one of "
        f"{findings.baseline}. Values equal to {DIGITS} significant digits count as tied. Infeasible and "
        "crashed runs are ranked last; best, mean, worst and sample standard deviation describe the "
        "feasible runs. Bold marks the best mean rank."
    )
    if (test := findings.friedman) is not None:
        text += (
            f" Across the {len(findings.cases)} cases, with algorithms ordered on each by the mean rank of "
            f"their runs, Friedman's test gives chi-squared {test.statistic:.2f} (p = {test.p_value:.2g}), "
            f"and Nemenyi's critical difference is {test.critical_difference:.2f}."
        )
    return text


def _software(findings: Findings) -> str:
    used = ", ".join(f"{name} {' and '.join(versions)}" for name, versions in _versions(findings).items())
    analysis = ", ".join(f"{name} {metadata.version(name)}" for name in ("moocore", "scipy"))
    return f"The runs used {used or 'unrecorded versions'}; the analysis used {analysis}."


def _versions(findings: Findings) -> dict[str, list[str]]:
    pairs = {
        p for case in findings.cases for outcome in case.outcomes.values() for p in outcome.versions.items()
    }
    versions: dict[str, list[str]] = {}
    for package, version in sorted(pairs):
        versions.setdefault(package, []).append(version)
    return versions
