"""The study folder: `study.json`, a JSON file for each case and an `.npz` file for each run."""

import contextlib
import dataclasses
import json
import math
import os
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from deed_core.errors import InputError
from deed_core.io.files import write_text
from deed_core.model.case import Case
from deed_study.planning.plan import Contest, Description, Plan, Settings, Slot

FORMAT = 1


class StudyFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._manifest = self.path / "study.json"

    def holds_study(self) -> bool:
        return self._manifest.is_file()

    def run_path(self, slot: Slot) -> Path:
        return self.path / "runs" / slot.algorithm.folder / slot.contest.folder / f"{slot.seed}.npz"

    def has_run(self, slot: Slot) -> bool:
        """False too for a file that a power cut left unfinished."""
        return zipfile.is_zipfile(self.run_path(slot))

    def require_usable(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; a study needs a folder")
        if not self.holds_study() and any(not entry.name.startswith(".") for entry in self.path.glob("*")):
            raise InputError(f"{self.path} holds other files and no study; choose a new or empty folder")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock if the process is killed."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            held = filelock.FileLock(self.path / ".lock").acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"another process is running the study in {self.path}") from None
        with held:
            for leftover in self.path.glob("runs/*/*/.*.partial.npz"):
                leftover.unlink()
            yield

    def write_plan(self, plan: Plan) -> None:
        """The manifest comes last, so that it never names something that is not there."""
        if not self.holds_study():
            self._write_manifest(Plan(plan.settings, plan.runs))  # marks the folder as a study's at once
        for contest in plan.contests:
            fields = json.dumps(_plain(contest.case.fields()), allow_nan=False)
            write_text(self.path / "cases" / f"{contest.folder}.json", fields + "\n", overwrite=True)
        for algorithm in plan.algorithms:
            (self.path / "runs" / algorithm.folder).mkdir(parents=True, exist_ok=True)
        self._write_manifest(plan)

    def read_plan(self) -> Plan:
        """An algorithm whose folder of runs has been deleted is no longer part of the study."""
        if not self.holds_study():
            raise InputError(f"{self.path} is not a study folder: it has no study.json")
        try:
            stored = json.loads(self._manifest.read_text(encoding="utf-8"))
            if stored["format"] > FORMAT:
                raise InputError(f"{self.path} has study format {stored['format']}; upgrade deed-bench")
            contests = tuple(self._read_contest(**entry) for entry in stored["cases"])
            algorithms = [Description(**entry) for entry in stored["algorithms"]]
            present = tuple(a for a in algorithms if (self.path / "runs" / _inside(a.folder)).is_dir())
            return Plan(Settings(**stored["settings"]), int(stored["runs"]), contests, present)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, FileNotFoundError) as error:
            raise InputError(
                f"the study in {self.path} is damaged: {type(error).__name__}: {error}"
            ) from None

    def _read_contest(self, folder: str, objectives: list[str]) -> Contest:
        fields = json.loads((self.path / "cases" / f"{_inside(folder)}.json").read_text(encoding="utf-8"))
        return Contest(Case(**fields), tuple(objectives), folder)

    def _write_manifest(self, plan: Plan) -> None:
        manifest = {
            "format": FORMAT,
            "settings": dataclasses.asdict(plan.settings),
            "runs": plan.runs,
            "cases": [{"folder": c.folder, "objectives": c.objectives} for c in plan.contests],
            "algorithms": [dataclasses.asdict(algorithm) for algorithm in plan.algorithms],
        }
        write_text(self._manifest, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n", overwrite=True)


def _inside(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9_-]+", name):
        raise ValueError(f"{name!r} is not the name of a folder within it")
    return name


def _plain(value: Any) -> Any:
    """As JSON holds it. An absent limit becomes null, which `Case` reads as absent."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
