"""The bat algorithm and its modification by Namdari and Sedaghati."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from deed_core.errors import number_in, one_of
from deed_core.search.base import Trials
from deed_core.search.points import Array, Indices, Points
from deed_core.search.swarm import Swarm


@dataclass(kw_only=True, eq=False)
class BA(Swarm):
    """The bat algorithm, as in Namdari and Sedaghati, eq. 13-16. The paper gives no parameter values.

    Each bat flies, with a frequency in [`f_min`, `f_max`], or, unless it pulses, takes a random step from the
    best (`walk_from="own"`: from itself, as eq. 14 is printed). That step is at most `walk` times the mean
    loudness, as a share of each variable's range. It keeps the result, with a probability of its loudness,
    if that beats its own position (`must_beat="best"`: the best one, as eq. 15 is printed). Success
    multiplies its loudness by `alpha` and moves its pulse rate towards `pulse_rate` at the rate `gamma`.
    """

    f_min: float = 0.0
    f_max: float = 2.0
    loudness: float = 1.0
    pulse_rate: float = 0.5
    alpha: float = 0.9
    gamma: float = 0.9
    walk: float = 0.05
    walk_from: str = "best"
    must_beat: str = "own"

    phases: ClassVar[tuple[str, ...]] = ("_fly",)
    least_pop_size: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        number_in("f_max", self.f_max, number_in("f_min", self.f_min))
        for name in ("loudness", "pulse_rate", "alpha", "walk"):
            number_in(name, getattr(self, name), 0, 1)
        number_in("gamma", self.gamma, 0)
        one_of("walk_from", self.walk_from, ("best", "own"))
        one_of("must_beat", self.must_beat, ("best", "own"))
        self.velocities: Array
        self.amplitudes: Array
        self.rates: Array

    def _member_state(self) -> dict[str, Array]:
        return {
            **super()._member_state(),
            "velocities": np.zeros((self.pop_size, len(self.span))),
            "amplitudes": np.full(self.pop_size, float(self.loudness)),
            "rates": np.full(self.pop_size, float(self.pulse_rate)),
        }

    def _fly(self) -> Trials:
        bats, X = np.arange(self.pop_size), self.members.X
        best, frequency = self._best(bats), self.rng.uniform(self.f_min, self.f_max, (self.pop_size, 1))
        # Eq. 13. A bat whose moves are refused would otherwise gather speed without limit.
        self.velocities = np.minimum(
            np.maximum(self.velocities + frequency * (best - X), -self.span), self.span
        )
        trial = X + self.velocities
        walkers = np.flatnonzero(self.rng.random(self.pop_size) > self.rates)
        reach = self.amplitudes.mean() * self.walk * self.span
        centre = (best if self.walk_from == "best" else X)[walkers]
        trial[walkers] = centre + self.rng.uniform(-1, 1, centre.shape) * reach  # eq. 14
        if self.must_beat == "best":
            self._rivals = self.archive.store.take(self._best_slots())
        return Trials(bats, trial, absorb="_land")

    def _land(self, points: Points, owners: Indices) -> None:
        heard = self.rng.random(len(owners)) < self.amplitudes[owners]  # eq. 15
        if self.must_beat == "best":
            heard &= self._wins(self._rivals, points, owners)
        moved = owners[self._wins(self.members, points, np.where(heard, owners, -1))]
        self.amplitudes[moved] *= self.alpha  # eq. 16
        self.rates[moved] = self.pulse_rate * (1 - np.exp(-self.gamma * self.generation))

    def _wins(self, rivals: Points, points: Points, owners: Indices) -> np.ndarray:
        losses = np.ones(self.pop_size)
        self.preference.keep_better(rivals, points, owners, losses)
        return (losses[owners] == 0) & (owners >= 0)


@dataclass(kw_only=True, eq=False)
class MBA(BA):
    """BA, then for each bat a Levy flight and two trial vectors, each kept if better (eq. 17-20).

    Levy steps have a tail of `t^-omega` and a scale of `levy_scale` times each variable's range. The flight
    and the trial vectors change each variable with probability `crossover`, and at least one; the default
    changes about two. `crossover=1` gives the equations without the crossover that the paper's text mentions.
    """

    omega: float = 2.0
    levy_scale: float = 0.05
    crossover: float | None = None

    phases: ClassVar[tuple[str, ...]] = ("_fly", "_levy_flight", "_trial_vectors")
    least_pop_size: ClassVar[int] = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        number_in("omega", self.omega, 1.1, 3)
        number_in("levy_scale", self.levy_scale, 0)
        if self.crossover is not None:
            number_in("crossover", self.crossover, 0, 1)

    def _changed(self, bats: int) -> tuple[Indices, Indices]:
        """The bat and the variable of each entry that crossover changes."""
        count, rows = len(self.free), np.arange(bats)
        rate = 1 / count if self.crossover is None else self.crossover
        cells = self.rng.choice(
            bats * count, self.rng.binomial(bats * count, rate), replace=False, shuffle=False
        )
        cells = np.concatenate([cells, rows * count + self._pick(count, bats)])
        return cells // count, self.free[cells % count]

    def _levy_flight(self) -> Trials:
        trial, (i, j) = self.members.X.copy(), self._changed(self.pop_size)
        length = self.rng.pareto(self.omega - 1, len(i))  # eq. 17
        trial[i, j] = (
            trial[i, j] + self.rng.uniform(-1, 1, len(i)) * length * self.levy_scale * self.span[j]
        )  # eq. 18
        return Trials(np.arange(self.pop_size), trial)

    def _trial_vectors(self) -> Trials:
        bats, X = np.arange(self.pop_size), self.members.X
        trial, (b1, b2, b3) = np.vstack([X, X]), self._others(bats, 3)
        phi1, phi2, phi3 = self.rng.random((3, self.pop_size))
        i, j = self._changed(self.pop_size)
        trial[i, j] = X[b1[i], j] + phi1[i] * (X[b2[i], j] - X[b3[i], j])  # eq. 19
        i, j = self._changed(self.pop_size)
        best = self.archive.store.X[self._best_slots()[i], j]
        trial[self.pop_size + i, j] = phi2[i] * best + phi3[i] * (best - X[i, j])  # eq. 20
        return Trials(np.tile(bats, 2), trial)
