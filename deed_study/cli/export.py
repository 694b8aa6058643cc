"""`deed export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from deed_study.cli._case_options import CASE_HELP, with_case_options


@with_case_options
def command(
    case: Annotated[str, typer.Argument(help=CASE_HELP)],
    path: Annotated[Path, typer.Argument(help="A folder for CSV tables, or a workbook ending in .xlsx.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a case that is there.")] = False,
    *,
    case_options: dict[str, Any],
) -> None:
    """Write a case as tables to edit and load back."""
    from deed_core import export_case, load_case

    loaded = load_case(case, **case_options)
    export_case(loaded, path, overwrite=overwrite)
    print(f"wrote {loaded.name} to {path}")
