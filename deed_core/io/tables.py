"""Finds the header of a grid and reads its cells, naming the place of every fault."""

import difflib
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from deed_core.errors import InputError
from deed_core.io.grids import CELLS, SPACES, Grid, Row, is_blank, shown, warn
from deed_core.io.headings import IGNORE, coefficient, foreign_measure, key, meaning
from deed_core.io.layouts import HEAD_ROWS, is_total, orientations, without_notes
from deed_core.io.numerals import is_number

_MEASURE = re.compile(
    r"[(\[].*[)\]]|.*[/$€£%].*|[kmg]?wh?|p\.?u\.?|h|hr|hours?|t|tons?|kg|lb|rad|no\.?|units?|#|-*",
    re.IGNORECASE,
)
_NO_LIMIT = ("inf", "infinity", "∞", "none")
_LETTERS = {
    "a": "cost_quad",
    "b": "cost_lin",
    "c": "cost_const",
    "d": "valve_amp",
    "e": "valve_freq",
}


@dataclass
class Table:
    """`grid` holds only the records; `columns` gives the columns of each field."""

    grid: Grid
    header: Row
    columns: dict[str, list[int]]

    def column(self, name: str) -> int | None:
        return self.columns.get(name, [None])[0]

    def fault(self, row: Row, column: int | None, cause: object) -> InputError:
        heading = " ".join(self.header.at(column).split())[:40]
        return InputError(f"{self.grid.place(row, column, heading)}: {cause}")

    def literal(self, row: Row, column: int | None) -> str:
        try:
            return self.grid.literal(row.at(column))
        except InputError as error:
            raise self.fault(row, column, error) from None

    def number(self, row: Row, column: int | None, absent: float | None = None) -> float:
        """`absent` stands in for an empty cell; without it a number is required."""
        text = row.at(column)
        if absent is not None and (is_blank(text) or (absent == math.inf and text.lower() in _NO_LIMIT)):
            return absent
        return float(self.literal(row, column))

    def numbers(self, name: str, absent: float | None = None) -> list[float]:
        column = self.column(name)
        return [self.number(row, column, absent) for row in self.grid.rows]


def named_table(grid: Grid, fields: Sequence[str], required: Sequence[str]) -> Table:
    """The table whose headings name `fields`, upright or on its side."""
    stated = grid.reading.columns

    def score(row: Row) -> int:
        if any(is_number(cell) and cell not in stated for cell in row.cells):
            return 0
        return len({meaning(cell, stated) for cell in row.cells}.intersection(fields))

    best, index, most = grid, 0, 0
    for turned in orientations(grid):
        for position, row in enumerate(turned.rows[:HEAD_ROWS]):
            # A title can be a single known word, such as "Demand", so the lower row wins that tie.
            if (count := score(row)) > most or (
                count == most == 1 and turned is best and position == index + 1
            ):
                best, index, most = turned, position, count
        if most > len(required):
            break
    if not most:
        raise InputError(
            f"{grid.source}: no header names {' and '.join(required)}; the first row is "
            f"{shown(', '.join(grid.rows[0].cells))}. Add one, or use --columns 'HEADING={required[-1]}'"
        )
    header = full_header(best, index)
    columns: dict[str, list[int]] = {}
    for column, cell in enumerate(header.cells):
        if (name := meaning(cell, stated)) in fields:
            columns.setdefault(str(name), []).append(column)
    table = Table(best, header, columns)
    _check_headings(table, required)
    table = with_records(table, index)
    if fields[0] not in columns and not header.at(0) and all(row.at(0) for row in table.grid.rows):
        columns[fields[0]] = [0]  # labels under an empty corner
    report_unused(table, fields)
    return table


def full_header(grid: Grid, index: int) -> Row:
    """In a header of two rows, `Hour` or `Unit` often stands in the upper one."""
    header, above = grid.rows[index], grid.rows[max(index - 1, 0)]
    if not header.at(0) and meaning(above.at(0), grid.reading.columns) in ("unit", "period"):
        return header._replace(cells=[above.at(0), *header.cells[1:]])
    return header


def with_records(table: Table, index: int) -> Table:
    """The table with only its records: what lies below row `index`, less measures, totals and notes."""
    used = sorted(itertools.chain(*table.columns.values()))
    rows = table.grid.rows[index + 1 :]
    captions = [table.header]
    if rows and all(_MEASURE.fullmatch(rows[0].at(column)) for column in used) and len(rows) > 1:
        measures = rows[0].filled()
        captions += (
            [rows.pop(0)] if not any(is_number(c) or c[1:].isupper() and "#" in c for c in measures) else []
        )
    for row, column in itertools.product(captions, used):
        if advice := foreign_measure(row.at(column)):
            raise table.fault(row, column, f"{shown(row.at(column))} is not plain MW; {advice}")
    rows = [
        row
        for row in without_notes(rows)
        if any(map(row.at, used)) and row.cells != table.header.cells and not is_total(row)
    ]
    if not rows:
        raise table.fault(table.header, None, "there are no rows of values below this header")
    return replace(table, grid=replace(table.grid, rows=rows))


def report_unused(table: Table, fields: Sequence[str], harmless: re.Pattern[str] | None = None) -> None:
    """Refuses rows that do not line up with the header, and warns of values that will not be used."""
    _check_widths(table)
    grid, used = table.grid, set(itertools.chain(*table.columns.values()))
    for column in range(max(len(row.cells) for row in grid.rows)):
        heading = table.header.at(column)
        if column in used or not any(row.at(column) for row in grid.rows):
            continue
        if meaning(heading, grid.reading.columns) == IGNORE or (harmless and harmless.match(key(heading))):
            continue
        near = difflib.get_close_matches(heading.lower(), fields, n=1)
        hint = f" If it is {near[0]}, rename it or use --columns '{heading}={near[0]}'" if near else ""
        kind = f"unknown column {shown(heading)}" if heading else "a column without a heading"
        warn(f"{grid.place(table.header, column)}: {kind} is ignored.{hint}")


def _check_headings(table: Table, required: Sequence[str]) -> None:
    header, stated = table.header, table.grid.reading.columns
    for name, columns in table.columns.items():
        if len(columns) > 1 and name != "zones":
            first, second = (header.at(column) for column in columns[:2])
            raise table.fault(
                header,
                columns[1],
                f"both {first!r} and {second!r} give {name}; remove one, or use --columns '{second}={IGNORE}'",
            )
    for name in required:
        if name not in table.columns:
            raise table.fault(
                header,
                None,
                f"there is no {name} column among {shown(', '.join(header.filled()))}; "
                f"rename one, or use --columns 'HEADING={name}'",
            )
    letters = {
        column: letter
        for column, cell in enumerate(header.cells)
        if (letter := coefficient(cell)) and meaning(cell, stated) is None
    }
    if letters and "demand" not in required:
        example = {letter: _LETTERS.get(letter, "FIELD") for letter in letters.values()}
        raise table.fault(
            header,
            min(letters),
            f"papers disagree on the meaning of {', '.join(example)}: a is the constant in some and the "
            "quadratic term in others, and d, e, f are valve or emission terms. State yours, for example "
            f"--columns {','.join(f'{letter}={name}' for letter, name in example.items())} "
            f"(in Python, columns={example}). Fields: cost_const, cost_lin, cost_quad, valve_amp, valve_freq, "
            f"emission_const, emission_lin, emission_quad, emission_exp_amp, emission_exp_rate, {IGNORE}",
        )


def _check_widths(table: Table) -> None:
    """One separator too many or too few moves every later value into the wrong column."""
    grid, headings = table.grid, table.header.cells
    if grid.delimiter == CELLS:
        return
    if grid.flipped_from is not None:
        used = [grid.flipped_from[table.header.shift + c] for c in itertools.chain(*table.columns.values())]
        widths = [len(row.cells) for row in used if row.at(0)]
        if grid.delimiter == SPACES and len(set(widths)) > 1:
            short = min(used, key=lambda row: len(row.cells))
            raise InputError(f"{grid.source}, row {short.line}: it has fewer values than the other rows")
        return
    width = max(column for column, cell in enumerate(headings) if cell) + 1
    needed = max(c for name, columns in table.columns.items() if name != "zones" for c in columns) + 1
    if grid.delimiter == SPACES:
        needed = width - (width - 1 in table.columns.get("zones", ()))
    for row in grid.rows:
        if len(row.cells) > len(headings) and any(row.cells[width:]):
            raise table.fault(
                row,
                width,
                f"the row has {len(row.cells)} cells but the header has {width}; "
                "is there a separator inside a value, such as a decimal comma?",
            )
        if len(row.cells) < needed:
            cause = f"the row has {len(row.cells)} cells but the header has {width}"
            if grid.delimiter == SPACES:
                raise table.fault(row, None, f"{cause}; between spaces, write - for an empty cell")
            warn(f"{grid.place(row)}: {cause}; the last are taken as empty")
