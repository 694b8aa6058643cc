"""A dispatch case: units, demand and losses, checked once and then read-only."""

import dataclasses
import functools
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from deed_core.errors import InputError, one_of

Array = NDArray[np.float64]

TOLERANCE = 1e-6
"""A schedule is feasible when no constraint is breached by more than this many MW."""

OBJECTIVES = ("cost", "emission")
COST_TERMS = ("cost_const", "cost_lin", "cost_quad", "valve_amp", "valve_freq")
EMISSION_TERMS = ("emission_const", "emission_lin", "emission_quad", "emission_exp_amp", "emission_exp_rate")
UNIT_LIMITS = ("ramp_up", "ramp_down", "reserve_max")


class Fuel(NamedTuple):
    """The cost curve of one fuel, which a unit burns from `p_from` to `p_to` MW."""

    p_from: float
    p_to: float
    cost_const: float = 0.0
    cost_lin: float = 0.0
    cost_quad: float = 0.0
    valve_amp: float = 0.0
    valve_freq: float = 0.0
    name: str = ""


class Case:
    """A dispatch case. Power is in MW; docs/model.md gives the equations.

    >>> case = Case(p_min=[10, 20], p_max=[100, 150], cost_lin=[2.0, 2.5], demand=[120, 180], ramp_up=50)
    >>> case.shape
    (2, 2)

    Unit arguments take one value a unit, or one for all; `demand`, `renewable` and `reserve` likewise by
    period. An absent term is zero and an absent limit is `inf`. In `p_initial` and the limits, `None`
    marks a unit that has none. `zones` holds a list of `(low, high)` pairs for each unit, and `fuels` a list
    of `Fuel` segments, which replace that unit's own cost.
    """

    p_min: Array
    p_max: Array
    demand: Array
    cost_const: Array
    cost_lin: Array
    cost_quad: Array
    valve_amp: Array
    valve_freq: Array
    emission_const: Array
    emission_lin: Array
    emission_quad: Array
    emission_exp_amp: Array
    emission_exp_rate: Array
    ramp_up: Array
    ramp_down: Array
    p_initial: Array
    reserve_max: Array
    zones: tuple[tuple[tuple[float, float], ...], ...]
    fuels: tuple[tuple[Fuel, ...], ...]
    loss_b: Array | None
    loss_b0: Array
    loss_b00: float
    renewable: Array
    reserve: Array
    cyclic: bool
    valve_origin: str
    objectives: tuple[str, ...]
    name: str
    unit_names: tuple[str, ...]

    def __init__(
        self,
        *,
        p_min: ArrayLike,
        p_max: ArrayLike,
        demand: ArrayLike,
        cost_const: ArrayLike | None = None,
        cost_lin: ArrayLike | None = None,
        cost_quad: ArrayLike | None = None,
        valve_amp: ArrayLike | None = None,
        valve_freq: ArrayLike | None = None,
        emission_const: ArrayLike | None = None,
        emission_lin: ArrayLike | None = None,
        emission_quad: ArrayLike | None = None,
        emission_exp_amp: ArrayLike | None = None,
        emission_exp_rate: ArrayLike | None = None,
        ramp_up: ArrayLike | None = None,
        ramp_down: ArrayLike | None = None,
        p_initial: ArrayLike | None = None,
        reserve_max: ArrayLike | None = None,
        zones: Sequence[Sequence[Sequence[float]] | None] | None = None,
        fuels: Sequence[Sequence[Fuel] | None] | None = None,
        loss_b: ArrayLike | None = None,
        loss_b0: ArrayLike | None = None,
        loss_b00: float = 0.0,
        renewable: ArrayLike | None = None,
        reserve: ArrayLike | None = None,
        cyclic: bool = False,
        valve_origin: str = "segment",
        objectives: Sequence[str] | str | None = None,
        name: str = "case",
        unit_names: Sequence[str] | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self"}
        from deed_core.model import checks, fields  # both need this module's names

        self.__dict__.update(fields.normalised(given))
        one_of("valve_origin", valve_origin, ("segment", "unit"))
        if objectives is None:
            objectives = OBJECTIVES if self.has_emission else ("cost",)
        self.__dict__["objectives"] = (objectives,) if isinstance(objectives, str) else tuple(objectives)
        checks.check(self)
        self.__dict__["_fields"] = tuple(given)

    def fields(self) -> dict[str, Any]:
        """The keywords that build this case again."""
        values = {key: self.__dict__[key] for key in self.__dict__["_fields"]}
        values["p_initial"] = [None if np.isnan(p) else float(p) for p in self.p_initial]
        return values

    def replace(self, **changes: Any) -> "Case":
        """A copy with some of the constructor's keywords changed."""
        return Case(**{**self.fields(), **changes})

    @property
    def n_units(self) -> int:
        return len(self.p_min)

    @property
    def n_periods(self) -> int:
        return len(self.demand)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a schedule: (periods, units)."""
        return self.n_periods, self.n_units

    @property
    def has_emission(self) -> bool:
        return any(getattr(self, term).any() for term in EMISSION_TERMS[:4])

    @property
    def has_losses(self) -> bool:
        return self.loss_b is not None or bool(self.loss_b0.any() or self.loss_b00)

    @property
    def features(self) -> tuple[str, ...]:
        """The parts of the model that this case uses."""
        ramped = np.isfinite(self.ramp_up) | np.isfinite(self.ramp_down)
        initial = (ramped & ~np.isnan(self.p_initial)).any()
        used = {
            "valve points": any(s.valve_amp and s.valve_freq for unit in self.segments for s in unit),
            "fuels": any(len(unit) > 1 for unit in self.fuels),
            "emission": self.has_emission,
            "losses": self.has_losses,
            "ramps": initial or (ramped.any() and self.n_periods > 1),
            "initial output": initial,
            "cyclic": self.cyclic,
            "zones": any(self.zones),
            "reserve": self.reserve.any(),
            "renewable": self.renewable.any(),
        }
        return tuple(feature for feature, present in used.items() if present)

    @functools.cached_property
    def segments(self) -> tuple[tuple[Fuel, ...], ...]:
        """Every unit's cost curve as fuel segments; a unit without fuels has one."""
        own = zip(self.p_min, self.p_max, *(getattr(self, term) for term in COST_TERMS), strict=True)
        return tuple(fuels or (Fuel(*curve),) for fuels, curve in zip(self.fuels, own, strict=True))

    @functools.cached_property
    def bands(self) -> tuple[tuple[tuple[float, float], ...], ...]:
        """For each unit, the closed intervals of output that its limits and zones allow, in order."""
        allowed = []
        for start, end, zones in zip(self.p_min.tolist(), self.p_max.tolist(), self.zones, strict=True):
            bands = []
            for low, high in zones:
                if low < end and high > start:
                    bands += [(start, low)] if low >= start else []
                    start = high
            allowed.append((*bands, (start, end)) if start <= end else tuple(bands))
        return tuple(allowed)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of everything that decides feasibility, cost and emission; labels play no part."""
        numbers = {k: v for k, v in self.fields().items() if k not in ("name", "unit_names", "objectives")}
        numbers["fuels"] = [[segment[:-1] for segment in unit] for unit in self.fuels]
        digest = hashlib.sha256()
        for key, value in sorted(numbers.items()):
            data = (
                (value + 0.0).astype("<f8").tobytes()
                if isinstance(value, np.ndarray)
                else repr(value).encode()
            )
            digest.update(f"{key}:{len(data)}:".encode() + data)
        return digest.hexdigest()[:24]

    def require_objective(self, objective: str) -> None:
        one_of("objective", objective, OBJECTIVES)
        if objective == "emission" and not self.has_emission:
            raise InputError(f"emission cannot be an objective: no unit of {self.name!r} has emission data")

    def as_schedule(self, schedule: ArrayLike) -> Array:
        """A checked copy of a schedule, or of a flat decision vector, with shape (periods, units)."""
        try:
            array = np.array(schedule, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"a schedule must be an array of numbers: {error}") from None
        size = self.n_periods * self.n_units
        if array.shape not in (self.shape, (size,)):
            raise InputError(
                f"a schedule of {self.name!r} has shape {self.shape} (periods, units) "
                f"or {size} values in a row, not shape {array.shape}"
            )
        array = array.reshape(self.shape)
        for period, unit in np.argwhere(~np.isfinite(array))[:1]:
            raise InputError(
                f"unit {self.unit_names[unit]}, period {period + 1}: the output is {array[period, unit]}"
            )
        return array

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"a Case is read-only; use case.replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Case):
            return NotImplemented
        return (self.fingerprint, self.objectives) == (other.fingerprint, other.objectives)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False  # pickling drops the flag
        self.__dict__.update(state)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Case":
        return self

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {self.n_units} units, {self.n_periods} periods>"
