"""Turns the arguments of `Case` into read-only arrays and tuples of the right shape."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from deed_core.errors import InputError, number_in
from deed_core.model.case import COST_TERMS, EMISSION_TERMS, UNIT_LIMITS, Array, Fuel


def normalised(given: dict[str, Any]) -> dict[str, Any]:
    n_units = _length("p_min", given["p_min"])
    if np.ndim(given["p_min"]) == 0:
        n_units = _length("p_max", given["p_max"])
    names = _unit_names(given["unit_names"], n_units)
    units = [f"unit {name}" for name in names]
    periods = [f"period {t + 1}" for t in range(_length("demand", given["demand"]))]
    if not isinstance(given["cyclic"], bool | np.bool_):
        raise InputError(f"cyclic must be True or False, not {given['cyclic']!r}")
    return {
        **{key: _vector(key, given[key], units, None) for key in ("p_min", "p_max")},
        **{key: _vector(key, given[key], units, 0.0) for key in (*COST_TERMS, *EMISSION_TERMS, "loss_b0")},
        **{key: _vector(key, given[key], units, math.inf) for key in UNIT_LIMITS},
        "p_initial": _vector("p_initial", given["p_initial"], units, math.nan),
        "demand": _vector("demand", given["demand"], periods, None),
        **{key: _vector(key, given[key], periods, 0.0) for key in ("renewable", "reserve")},
        "zones": tuple(_zones(*pair) for pair in _by_unit("zones", given["zones"], units)),
        "fuels": tuple(_fuels(*pair) for pair in _by_unit("fuels", given["fuels"], units)),
        "loss_b": _matrix(given["loss_b"], units),
        "loss_b00": number_in("loss_b00", given["loss_b00"]) + 0.0,
        "cyclic": bool(given["cyclic"]),
        "valve_origin": given["valve_origin"],
        "name": str(given["name"]),
        "unit_names": names,
    }


def float_array(name: str, values: Any) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers in a regular shape: {error}") from None


def _length(name: str, values: Any) -> int:
    array = float_array(name, values)
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"{name} must be a number or a non-empty list of numbers, not shape {array.shape}")
    return array.size


def _unit_names(names: Sequence[str] | None, n_units: int) -> tuple[str, ...]:
    labels = tuple(map(str, range(1, n_units + 1) if names is None else names))
    if len(labels) != n_units:
        raise InputError(f"unit_names has {len(labels)} entries for {n_units} units")
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"unit {label} appears {count} times")
    return labels


def _vector(name: str, values: Any, places: list[str], absent: float | None) -> Array:
    """One value for each place. `absent` stands in for None; where it is None too, values are required."""
    array = float_array(name, values)
    if array.shape not in ((), (len(places),)):
        kind = places[0].split()[0]
        raise InputError(f"{name} has shape {array.shape}, but there are {len(places)} {kind}s")
    array = np.broadcast_to(array, len(places)).copy()
    blank = np.zeros(len(places), dtype=bool)
    if absent is not None:
        blank |= np.equal(np.array(values, dtype=object), None) | (array == absent)  # type: ignore[call-overload]
        # NaN is how a Case itself holds "no initial output", so it may come back in.
        blank |= np.isnan(array) & math.isnan(absent)
    for index in np.flatnonzero(~np.isfinite(array) & ~blank)[:1]:
        raise InputError(f"{places[index]}: {name} is {array[index]}, not a finite number")
    array[blank] = absent
    array.flags.writeable = False
    return array


def _matrix(values: Any, units: list[str]) -> Array | None:
    if values is None:
        return None
    matrix = float_array("loss_b", values)
    if matrix.shape != (len(units), len(units)):
        raise InputError(f"loss_b has shape {matrix.shape}, but there are {len(units)} units")
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise InputError(f"{units[row]} and {units[column]}: loss_b is {matrix[row, column]}")
    matrix.flags.writeable = False
    return matrix if matrix.any() else None


def _by_unit(name: str, values: Any, units: list[str]) -> list[tuple[str, Any]]:
    if values is None:
        return [(unit, ()) for unit in units]
    if isinstance(values, str | dict) or not hasattr(values, "__len__") or len(values) != len(units):
        raise InputError(
            f"{name} needs one list for each of the {len(units)} units (empty where there are none)"
        )
    return [(unit, () if value is None else value) for unit, value in zip(units, values, strict=True)]


def _zones(unit: str, zones: Any) -> tuple[tuple[float, float], ...]:
    pairs = float_array(f"{unit}: zones", zones)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise InputError(f"{unit}: zones must be a list of (low, high) pairs, not {zones!r}")
    for low, high in pairs.reshape(-1, 2):
        if not -math.inf < low < high < math.inf:
            raise InputError(f"{unit}: zone {low:g}-{high:g} must run from a lower to a higher finite output")
    return tuple(sorted((low, high) for low, high in pairs.reshape(-1, 2).tolist()))


def _fuels(unit: str, fuels: Any) -> tuple[Fuel, ...]:
    try:
        segments = [Fuel(**fuel) if isinstance(fuel, dict) else Fuel(*fuel) for fuel in fuels]
    except TypeError as error:
        raise InputError(f"{unit}: fuels must be a list of Fuel segments: {error}") from None
    checked = []
    for position, fuel in enumerate(segments, start=1):
        name = str(fuel.name or position)
        numbers: list[Any] = [
            number_in(f"{unit}, fuel {name}: {field}", getattr(fuel, field)) + 0.0
            for field in Fuel._fields[:-1]
        ]
        checked.append(Fuel._make([*numbers, name]))
    return tuple(sorted(checked))
