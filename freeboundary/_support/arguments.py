"""Checks of user arguments, with messages that name the argument and the remedy."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating]
#: What a broadcasting function returns: a float for scalar arguments, otherwise an array.
Values = Any


def as_array(name: str, value: ArrayLike) -> Array:
    """Convert to float64, refusing text, None, times, complex numbers and masked entries."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, parts))) and any(
        map(np.ma.is_masked, parts)
    ):
        raise ValueError(
            f"{name} has masked entries, which have no meaning here; drop them with .compressed(),"
            " or replace them with .filled()"
        )
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub" or (
            array.dtype.kind not in "mM" and all(map(_is_real, array.flat))
        ):
            return array.astype(np.float64, copy=False)
    except ValueError:
        pass  # A ragged list.
    raise ValueError(f"{name} must be a real number or an array of them, not {value!r:.60}")


def _is_real(x: object) -> bool:
    return isinstance(x, numbers.Real) and not isinstance(x, np.timedelta64)


def variance(s: ArrayLike) -> Array:
    """Return the standardized posterior variance: NaN passes, a negative value does not."""
    s = as_array("s", s)
    if (s < 0).any():
        raise ValueError(f"s is a variance and must be 0 or more, not {s[s < 0].flat[0]:g}")
    return s


def parameter(
    name: str, value: ArrayLike, *, above: float | None = None, at_least: float | None = None
) -> Array:
    """Return an array of finite numbers, with an optional lower limit."""
    array = as_array(name, value)
    valid, need = np.isfinite(array), "finite"
    if above is not None:
        valid, need = valid & (array > above), f"finite and greater than {above:g}"
    if at_least is not None:
        valid, need = valid & (array >= at_least), f"finite and {at_least:g} or more"
    if not valid.all():
        raise ValueError(f"{name} must be {need}, not {array[~valid].flat[0]:g}")
    return array


def number(
    name: str, value: ArrayLike, *, above: float | None = None, at_least: float | None = None
) -> float:
    """Return one finite number, after checking any lower limit."""
    array = parameter(name, value, above=above, at_least=at_least)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, not an array of shape {array.shape}")
    return float(array)


def count(name: str, value: float, *, at_least: int = 1, limit: float = math.inf) -> int:
    """Return a whole number, which may be written as a float such as 1e5."""
    checked = number(name, value, at_least=at_least)
    if checked != math.floor(checked):
        raise ValueError(f"{name} must be a whole number, not {checked:g}")
    if checked > limit:
        raise ValueError(f"{name} is {checked:g}, over the limit of {limit:,}")
    return int(checked)


def flag(name: str, value: object) -> bool:
    """Return True or False, and refuse anything that merely counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """Return the value if it is one of a fixed set of names, and refuse it otherwise."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}; choose one of: {', '.join(options)}")
    return value


def seed_of(rng: int | np.random.Generator | None) -> int:
    """Return a seed for independent streams, from a seed, a generator, or fresh entropy."""
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a seed of 0 or more, a Generator or None, not {rng!r}"
        ) from None


def broadcast(**arrays: ArrayLike) -> tuple[Array, ...]:
    """Broadcast named arguments together."""
    try:
        return np.broadcast_arrays(*(as_array(name, x) for name, x in arrays.items()))
    except ValueError as error:
        if "broadcast" not in str(error):
            raise
        shapes = ", ".join(f"{name} {np.shape(x)}" for name, x in arrays.items() if np.ndim(x))
        raise ValueError(f"the shapes must broadcast together, but are: {shapes}") from None


def unwrap(result: ArrayLike) -> Values:
    """Give a Python scalar for a zero-dimensional result, and the array otherwise."""
    array = np.asarray(result)
    return array.item() if array.ndim == 0 else array
