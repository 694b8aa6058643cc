"""Writes everything that is derived from a study's runs."""

import base64
import math
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2

from deed_core.io.files import write_text
from deed_core.io.schedules import save_schedule
from deed_core.io.writing import write_csv
from deed_study.analysis.findings import Findings
from deed_study.analysis.measures import CaseResults
from deed_study.figures import save_figure
from deed_study.reporting import tables
from deed_study.reporting.illustrations import Illustration, case_figures, overview_figures
from deed_study.reporting.latex import as_latex, latex_document, latex_figure, latex_text
from deed_study.reporting.methods import case_description, cautions, methods, normalisation
from deed_study.reporting.records import tidy_tables
from deed_study.reporting.table import Bold, Table, as_markdown, markdown_text


class _Picture(NamedTuple):
    name: str
    caption: str
    svg: str  # in base 64


class _Section(NamedTuple):
    heading: str
    text: str
    tables: list[Table]
    pictures: list[_Picture]
    details: list[Table]


def write_report(findings: Findings) -> Path:
    folder = findings.results.folder.path
    _write_tidy_tables(findings, folder / "tables")
    leading = [*tables.overview_tables(findings), *filter(None, [tables.troubles_table(findings)])]
    sections = [_Section("Overview", "", leading, _saved(overview_figures(findings), folder), [])]
    sections += [_case_section(findings, case, folder) for case in findings.cases]
    paragraphs, warnings = methods(findings), cautions(findings)
    _write_latex(sections, [*warnings, *paragraphs], folder / "latex")
    summary = [
        *map(markdown_text, warnings),
        *map(as_markdown, [*leading, *(tables.case_table(findings, case) for case in findings.cases)]),
        *map(markdown_text, paragraphs),
    ]
    write_text(folder / "summary.md", "\n\n".join(summary) + "\n", overwrite=True)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.tests["bold"] = lambda cell: isinstance(cell, Bold)
    template = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        findings=findings, sections=sections, methods=paragraphs, cautions=warnings
    )
    write_text(folder / "report.html", page, overwrite=True)
    return folder / "report.html"


def _case_section(findings: Findings, case: CaseResults, folder: Path) -> _Section:
    picks = list(findings.results.picks(case))
    for pick in picks:
        name = f"{case.contest.folder}.{pick.name.replace(' ', '-').replace('+', '-')}.csv"
        save_schedule(case.contest.case, pick.schedule, folder / "schedules" / name, overwrite=True)
    shown = [tables.case_table(findings, case), tables.published_table(case)]
    shown += [tables.picks_table(case, picks)] if picks else []
    return _Section(
        case.label,
        f"{case_description(case)} {normalisation(case)}".strip(),
        [table for table in shown if table is not None],
        _saved(case_figures(findings, case, picks), folder),
        [tables.measure_table(findings, case, measure) for measure in case.tested],
    )


def _saved(illustrations: Iterable[Illustration], folder: Path) -> list[_Picture]:
    pictures = []
    for name, caption, figure in illustrations:
        for suffix in ("pdf", "svg"):
            save_figure(figure, path := folder / "figures" / f"{name}.{suffix}", overwrite=True)
        pictures.append(_Picture(name, caption, base64.b64encode(path.read_bytes()).decode()))
    return pictures


def _write_tidy_tables(findings: Findings, folder: Path) -> None:
    for name, records in tidy_tables(findings).items():
        if records:
            rows = (
                [None if isinstance(v, float) and math.isnan(v) else v for v in r.values()] for r in records
            )
            write_csv(folder / f"{name}.csv", [*records[0]], rows, overwrite=True)
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)


def _write_latex(sections: list[_Section], paragraphs: list[str], folder: Path) -> None:
    write_text(folder / "methods.tex", "\n\n".join(map(latex_text, paragraphs)) + "\n", overwrite=True)
    document = [("Methods", [r"\input{methods.tex}"])]
    for section in sections:
        parts = [latex_text(section.text)]
        for table in (*section.tables, *section.details):
            write_text(folder / f"{table.name}.tex", as_latex(table), overwrite=True)
            parts.append(rf"\input{{{table.name}.tex}}")
        parts += [latex_figure(picture.name, picture.caption) for picture in section.pictures]
        document.append((section.heading, parts))
    write_text(folder / "main.tex", latex_document(document), overwrite=True)
