"""One way in for every kind of case and schedule."""

import csv
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deed_core.io.catalogue import catalogue_entry
from deed_core.io.options import apply_options
from deed_core.model.case import Array, Case, Fuel

CaseLike = Case | str | os.PathLike[str]
ScheduleLike = ArrayLike | str | os.PathLike[str]


def load_case(case: CaseLike, **options: Any) -> Case:
    """A case from a catalogue name or a `Case`, changed by the options."""
    if isinstance(case, Case):
        return Case(**apply_options(case.fields(), options)) if options else case
    entry = catalogue_entry(str(case))
    options = {"name": entry.name, **entry.options, **options}
    table = options.pop("demand") if isinstance(options.get("demand"), str) else "demand.csv"
    return Case(**apply_options(_read_system(entry.folder, table), options))


def load_schedule(case: CaseLike, schedule: ScheduleLike) -> Array:
    """A checked (periods, units) array from an array or a file."""
    if isinstance(schedule, str | os.PathLike):
        schedule = np.loadtxt(schedule, delimiter=",", skiprows=1, ndmin=2)[:, 1:]
    return load_case(case).as_schedule(schedule)


def _read_system(folder: Path, demand: str) -> dict[str, Any]:
    def rows(name: str) -> list[dict[str, str]]:
        return (
            list(csv.DictReader((folder / name).read_text().splitlines())) if (folder / name).exists() else []
        )

    units = rows("units.csv")
    fields: dict[str, Any] = {k: [float(u[k]) for u in units] for k in units[0] if k not in ("unit", "zones")}
    fields["zones"] = [[tuple(map(float, z.split("-"))) for z in u.get("zones", "").split()] for u in units]
    fields["demand"] = [float(row["demand"]) for row in rows(demand)]
    fields["fuels"] = [
        [
            Fuel._make([*(float(f[k]) for k in Fuel._fields[:-1]), f["fuel"]])
            for f in rows("fuels.csv")
            if f["unit"] == u["unit"]
        ]
        for u in units
    ]
    if loss := {row.pop("row"): [float(v) for v in row.values() if v] for row in rows("loss.csv")}:
        fields["loss_b0"], fields["loss_b00"] = loss.pop("B0", None), loss.pop("B00", [0.0])[0]
        fields["loss_b"] = list(loss.values())
    return fields
