"""What bees and bats share: a best point to steer by, and a ranking of members."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deed_core.errors import one_of
from deed_core.search.base import Search
from deed_core.search.points import Array, Indices


@dataclass(kw_only=True, eq=False)
class Swarm(Search):
    """With several objectives, "the best" is the archive's best by each member's own weights.

    A variable that a move takes out of bounds is put on the bound (`at_bounds="clip"`) or keeps the
    value it had (`"keep"`). No paper says which.
    """

    at_bounds: str = "clip"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("at_bounds", self.at_bounds, ("clip", "keep"))

    def _bounded(self, values: Array, owners: Indices, dims: Any) -> Array:
        if self.at_bounds == "keep":
            inside = (values >= self.lower[dims]) & (values <= self.upper[dims])
            values = np.where(inside, values, self.members.X[owners, dims])
        return self._clipped(values, dims)  # a repair may have left the member itself out of bounds

    def _phi(self, shape: int | tuple[int, ...]) -> Array:
        return self.rng.uniform(-1, 1, shape)

    def _best_slots(self) -> Indices:
        return self.preference.favourites(self.archive.store, self.archive.slots, self.members)[0]

    def _best(self, owners: Indices) -> Array:
        return self.archive.store.X.take(self._best_slots()[owners], axis=0)

    def _badness(self) -> Array:
        """The objective, or with several the lag behind the best; infeasible members come after the worst."""
        members = self.members
        if members.F.shape[1] == 1:
            values = members.F[:, 0]
        else:
            # Bounded, or onlookers would desert the members that lag, and their part of the front.
            values = np.arctan(self.preference.favourites(self.archive.store, self.archive.slots, members)[1])
        if self.preference.violation_only:
            return members.CV
        if not members.CV.any():
            return values
        feasible = members.CV == 0
        return np.where(feasible, values, (values[feasible].max() if feasible.any() else 0.0) + members.CV)

    def _end_generation(self) -> None:
        if self.members.F.shape[1] > 1:
            self.preference.rescale(self.archive.store.F[self.archive.slots], self.members.F)
