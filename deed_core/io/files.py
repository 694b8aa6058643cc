"""Writing files so that nothing is lost."""

import contextlib
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from deed_core.errors import InputError

OVERWRITE = "replace it with --overwrite (in Python, overwrite=True)"


@contextlib.contextmanager
def atomic(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which becomes `path` only if the block succeeds."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists; choose another name, or {OVERWRITE}")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str, *, overwrite: bool = False) -> None:
    with atomic(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextlib.contextmanager
def atomic_folder(folder: Path, *, replacing: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields a scratch folder. Only if the block succeeds do its files take the place of `replacing`."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial", dir=folder) as scratch:
        yield Path(scratch)
        for file in replacing:
            file.unlink()
        for file in Path(scratch).iterdir():
            os.replace(file, folder / file.name)


def file_stem(label: str) -> str:
    """A short name that any file system accepts."""
    return re.sub(r"[^a-z0-9_]+", "-", label.lower())[:40].strip("-") or "unnamed"
