"""Groups of individuals, in the form that pygmo hands to migration policies."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pygmo as pg

from deed_core.search.points import Array, Indices

Individuals = tuple[np.ndarray, Array, Array]
"""IDs, decision vectors and fitness vectors."""


def individuals_of(pop: pg.population) -> Individuals:
    return pop.get_ID(), pop.get_x(), pop.get_f()


def rows_among(individuals: Individuals, earlier: Individuals) -> Indices:
    """Each individual's row in `earlier`, or -1; no row is given twice.

    An ID alone will not do: it outlives changes to its individual, and migration copies it.
    """
    rows = defaultdict(list)
    for row, (ID, x, f) in enumerate(zip(*earlier, strict=True)):
        rows[int(ID), x.tobytes(), f.tobytes()].append(row)
    matches = (rows[int(ID), x.tobytes(), f.tobytes()] for ID, x, f in zip(*individuals, strict=True))
    return np.array([match.pop(0) if match else -1 for match in matches], dtype=np.int64)


def take(group: Individuals, rows: Indices) -> Individuals:
    return np.asarray(group[0], dtype=np.uint64)[rows], np.asarray(group[1])[rows], np.asarray(group[2])[rows]


def joined(groups: Sequence[Individuals]) -> Individuals:
    IDs, X, F = zip(*groups, strict=True)
    return np.concatenate([np.asarray(part, dtype=np.uint64) for part in IDs]), np.vstack(X), np.vstack(F)
