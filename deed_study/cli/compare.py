"""`deed compare`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from deed_study.cli._case_options import CASE_HELP, with_case_options
from deed_study.cli._study_output import report_and_print

_ALGORITHMS_HELP = (
    "Separated by commas: abc, gcabc, jaabc3, jaabc4a, babc1, iabc, eabc, ba, mba, mode, pde, nsga2, spea2, "
    "pygmo:NAME, MODULE:NAME or FILE.py:NAME, with parameters as in 'gcabc(pop_size=40)'. The first is the "
    "baseline of the tests. Default: gcabc,nsga2,mode,spea2."
)


@with_case_options
def command(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="CASE...", help=f"{CASE_HELP} Or one study file, NAME.toml.")
    ] = None,
    algorithms: Annotated[list[str] | None, typer.Option(help=_ALGORITHMS_HELP)] = None,
    out: Annotated[Path | None, typer.Option(help="The study folder.")] = None,
    runs: Annotated[int | None, typer.Option(help="Seeds for each algorithm and case. Default: 30.")] = None,
    evals: Annotated[int | None, typer.Option(help="Evaluations a run. Default: 100000.")] = None,
    objectives: Annotated[
        str | None,
        typer.Option(help="One or two of cost, emission, cost+emission. Default: each case's own."),
    ] = None,
    first_seed: Annotated[int | None, typer.Option(help="Seeds count up from this. Default: 1.")] = None,
    front_size: Annotated[int | None, typer.Option(help="The most points a run keeps. Default: 100.")] = None,
    constraints: Annotated[str | None, typer.Option(help="repair (default), explicit or penalty.")] = None,
    repair: Annotated[str | None, typer.Option(help="merit (default) or spread.")] = None,
    penalty: Annotated[
        float | None, typer.Option(help="The factor on squared breaches. Default: 500.")
    ] = None,
    jobs: Annotated[int, typer.Option(help="Runs at once on this machine.")] = 1,
    cluster: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")] = None,
    *,
    case_options: dict[str, Any],
) -> None:
    """Compare algorithms on cases over many seeds, and write a report.

    A folder that holds a study is resumed and extended; what is left out keeps its stored value.
    """
    from deed_core.errors import InputError
    from deed_study.comparing import compare

    if case_options and (not cases or cases[0].endswith(".toml")):
        raise InputError(
            "flags that change a case need a CASE; in a study file, put them in the case's table"
        )
    try:
        study = compare(
            [{"case": case, **case_options} for case in cases or ()] if case_options else cases,
            ",".join(algorithms) if algorithms else None,
            out=out,
            runs=runs,
            evals=evals,
            objectives=objectives,
            first_seed=first_seed,
            front_size=front_size,
            constraints=constraints,
            repair=repair,
            penalty=penalty,
            jobs=jobs,
            cluster=cluster,
            report=False,
        )
    except KeyboardInterrupt:
        print("stopped; finished runs are kept, and the same command resumes", file=sys.stderr)
        raise typer.Exit(130) from None
    report_and_print(study)
