"""The catalogue: named cases, their provenance and what papers printed about them."""

import functools
import tomllib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from deed_core.errors import one_of


@dataclass(frozen=True)
class Figure:
    """A result as a paper prints it. `objective` is cost, emission or cost+emission."""

    objective: str
    method: str
    value: float
    source: str
    statistic: str = "best"
    schedule: str | None = None  # the printed schedule behind it, by its name in published/
    note: str = ""


@dataclass(frozen=True)
class Entry:
    name: str
    folder: Path
    options: dict[str, Any]
    origin: str
    confirmation: str
    published: tuple[Figure, ...]

    @property
    def records(self) -> Path:
        return self.folder / "records" / self.name

    def printed_schedule(self, name: str) -> Path:
        return self.folder / "published" / f"{name}.csv"


@functools.cache
def _entries() -> dict[str, Entry]:
    entries = {}
    for path in sorted(Path(str(resources.files("deed_problems"))).glob("*/system.toml")):
        system = tomllib.loads(path.read_text(encoding="utf-8"))
        for name, options in system["cases"].items():
            figures = tuple(Figure(**figure) for figure in system.get("published", {}).get(name, ()))
            entries[name] = Entry(
                name, path.parent, options, system["origin"], system["confirmation"], figures
            )
    return entries


def list_cases() -> list[str]:
    """The names of the catalogue's cases."""
    return sorted(_entries())


def catalogue_entry(name: str) -> Entry:
    return _entries()[one_of("case", name, list_cases())]
