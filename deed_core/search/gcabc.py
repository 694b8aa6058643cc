"""GCABC: the bee colony with grenade-explosion onlookers and Cauchy scouts."""

from dataclasses import dataclass

import numpy as np

from deed_core.errors import number_in
from deed_core.search.base import Trials
from deed_core.search.colony import ABC
from deed_core.search.points import Array, Indices, Points


@dataclass(kw_only=True, eq=False)
class GCABC(ABC):
    """ABC whose onlookers try every variable, one at a time, and keep the best (Marouani et al., eq. 18-21).

    Each onlooker costs one evaluation for each free variable. Onlookers draw phi from [`phi_low`, 1]; the
    paper prints 0 for `phi_low`. Other parameters are those of ABC.
    """

    phi_low: float = -1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number_in("phi_low", self.phi_low, -1, 1)

    def _onlookers(self) -> Trials:
        self._waiting = np.bincount(self._onlooker_choice(), minlength=self.pop_size)
        return self._explode()

    def _explode(self) -> Trials:
        """One onlooker for each chosen source. Others on the same source wait, to start from its result."""
        sources = np.flatnonzero(self._waiting)
        self._waiting[sources] -= 1
        if self._waiting.any():
            self._agenda.insert(0, "_explode")
        owners, dims = np.repeat(sources, len(self.free)), np.tile(self.free, len(sources))
        X, (partners,) = self.members.X, self._others(sources, 1)
        own, other = X[sources][:, self.free], X[partners][:, self.free]
        values = own + self.rng.uniform(self.phi_low, 1, own.shape) * (own - other)  # eq. 18
        return self._moves(owners, dims, values.ravel(), "_keep_best_shard")

    def _keep_best_shard(self, points: Points, owners: Indices) -> None:
        """Eq. 19. A whole explosion counts as one trial towards the limit."""
        self.preference.keep_better(self.members, points, owners, self.failures, 1 / len(self.free))

    def _scout_point(self, source: Indices) -> Array:
        return self.members.X[source] * self.rng.standard_cauchy((1, len(self.span)))  # eq. 20-21
