"""Checks on the numbers that callers pass in, shared by the whole library."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from demoglib.errors import DataError, listing

Floats: TypeAlias = NDArray[np.float64]
Ages: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator | None

SEXES = ("female", "male", "total")
WIDEST_GROUP = 10


def as_floats(values: Any, name: str) -> Floats:
    """Convert to an array of floats, or say that `name` is not numeric. Masked values are NaN."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only: {error}.") from None


def finite(values: Any, name: str) -> Floats:
    """Convert to an array of finite floats."""
    array = as_floats(values, name)
    if not (good := np.isfinite(array)).all():
        raise DataError(f"{name} must be finite; got {listing(array[~good])}.")
    return array


def non_negative(values: Any, name: str) -> Floats:
    """Convert to an array of finite floats, none below zero."""
    array = as_floats(values, name)
    good = np.isfinite(array) & (array >= 0)
    if not good.all():
        raise DataError(f"{name} must be finite and not negative; got {listing(array[~good])}.")
    return array


def one_number(value: Any, name: str) -> float:
    """Convert to a single finite float."""
    array = as_floats(value, name)
    if array.ndim or not np.isfinite(array):
        raise DataError(f"{name} must be one finite number; got {value!r}.")
    return float(array)


def positive(value: Any, name: str) -> float:
    """Convert to a single finite float above zero."""
    if (number := one_number(value, name)) <= 0:
        raise DataError(f"{name} must be above zero; got {value}.")
    return number


def zero_or_more(value: Any, name: str) -> float:
    """Convert to a single finite float that is not below zero."""
    return float(non_negative(one_number(value, name), name))


def whole(value: Any, name: str, least: int | None = 1) -> int:
    """Convert to a single whole number, from `least` upwards unless that is None."""
    number = one_number(value, name)
    if isinstance(value, str) or number % 1 or (least is not None and number < least):
        limit = "" if least is None else f", {least} or more"
        raise DataError(f"{name} must be a whole number{limit}; got {value!r}.")
    return int(number)


def rising(values: Any, noun: str) -> Floats:
    """Convert to a flat array of ages or times, each later than the one before."""
    x = non_negative(values, f"{noun}s")
    if x.ndim != 1 or x.size == 0:
        raise DataError(f"{noun}s must be a flat list with at least one {noun}.")
    if bad := listing(x[1:][np.diff(x) <= 0]):
        raise DataError(
            f"{noun.capitalize()} {bad} is out of order. The {noun}s must be strictly rising: "
            "sort them and remove repeats."
        )
    return x


def generator(seed: Seed) -> np.random.Generator:
    """The source of random numbers for a `seed`. A generator is used as it is."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(
            f"seed must be an integer of 0 or more, a NumPy Generator or None; got {seed!r}."
        ) from None


def upper_tail(level: float) -> float:
    """Check an interval's `level`, and give the probability below its upper end."""
    if not 0 < (share := one_number(level, "level")) < 1:
        raise DataError(f"level must lie between 0 and 1, like 0.95; got {level}.")
    return (1 + share) / 2


def normal_multiplier(level: float) -> float:
    """Standard errors either side of an estimate: 1.96 for a `level` of 0.95."""
    return float(ndtri(upper_tail(level)))


def check_choice(value: object, choices: tuple[str, ...], name: str) -> None:
    """Refuse an option that is not among `choices`."""
    if not isinstance(value, Hashable) or value not in choices:
        raise DataError(f"{name} must be one of {listing(map(repr, choices), 20)}; got {value!r}.")


def age_groups(ages: ArrayLike) -> Ages:
    """Check the first ages of consecutive age groups, and return them as integers.

    The groups are equally wide, or abridged: 0, 1, 5, 10 and so on. Anything else is
    taken for a gap, since reading a lost row as a wide group would give wrong results.
    """
    given = non_negative(ages, "ages")
    if given.ndim != 1 or given.size == 0:
        raise DataError("ages must be a flat list with the first age of each group.")
    if (given % 1).any():
        raise DataError(f"ages must be whole years; got age {listing(given[given % 1 > 0])}.")
    x = given.astype(np.int64)
    widths = np.diff(x)
    if (widths <= 0).any():
        i = int(np.argmax(widths <= 0))
        raise DataError(f"Age {x[i + 1]} follows age {x[i]}. Sort the ages and remove repeats.")
    if x.size == 1:
        return x
    abridged = 1 in x and 5 in x and x[x > 1][0] == 5 and (widths[x[:-1] >= 5] >= 5).all()
    step = 5 if abridged else min(int(widths.min()), WIDEST_GROUP)
    gaps = (widths != step) & ~(abridged & (x[:-1] < 5))
    if gaps.any():
        i = int(np.argmax(gaps))
        raise DataError(
            f"There is a gap in the ages: age {x[i]} is followed by {x[i + 1]}, not "
            f"{x[i] + step}. Supply age {x[i] + step}. Groups must be abridged (0, 1, 5, 10, ...) "
            f"or of one width, at most {WIDEST_GROUP} years."
        )
    return x


def group_widths(ages: Ages) -> Floats:
    """Width of each age group. The last is taken to be as wide as the regular ones."""
    widths = np.diff(ages).astype(float)
    last = 1.0 if widths.size == 0 else 5.0 if list(ages[-2:]) == [1, 5] else widths[-1]
    return np.append(widths, last)


def mid_ages(ages: Ages) -> Floats:
    """The exact age for which each group's rate stands. The open group counts as a regular one."""
    return ages + group_widths(ages) / 2


def by_age_group(values: Any, ages: Ages | Floats, name: str, *, flat: bool = True) -> Floats:
    """Check one value (or, unless `flat`, one row) per age. NaN passes, as "missing"."""
    array = as_floats(without_dots(values), name)
    if array.ndim == 0 or (flat and array.ndim > 1):
        raise DataError(f"{name} must be a flat list, one value per age; got shape {array.shape}.")
    if len(array) != len(ages):
        short = len(array) < len(ages)
        place = f"age {ages[len(array)]} has none" if short else f"some lie past age {ages[-1]}"
        raise DataError(
            f"{name} has {len(array)} values for {len(ages)} ages, so {place}. "
            "Give exactly one value per age."
        )
    labelled = isinstance(values, pd.Series | pd.DataFrame) and values.index.name == "age"
    if labelled and not np.array_equal(labels := values.index, ages):
        i = int(np.argmax(np.asarray(labels) != ages))
        raise DataError(f"{name} is labelled age {labels[i]} where ages has {ages[i]}. Align them.")
    bad = ages_where((array < 0) | np.isinf(array), ages)
    if bad:
        raise DataError(f"{name} is negative or infinite at age {bad}. Correct those values.")
    return array


def without_dots(values: Any) -> Any:
    """The field's files write "." for a missing value, and pandas then reads a column as text."""
    if hasattr(values, "shape") and np.asarray(values).dtype.kind not in "OU":
        return values
    cells = np.asarray(values, dtype=object)
    return np.where(pd.isna(cells) | (cells.astype(str) == "."), np.nan, cells)


def ages_where(mask: NDArray[np.bool_], ages: Ages | Floats) -> str:
    """List the ages (the first axis) at which `mask` holds anywhere; empty if it never does."""
    return listing(ages[mask.reshape(len(ages), -1).any(axis=1)])


def position(value: float, among: Ages, name: str) -> int:
    """Where an age or a year stands in `among`, or an error that offers the nearest ones."""
    distance = np.abs(among - one_number(value, f"The {name}"))
    if not (distance == 0).any():
        nearest = np.sort(among[np.argsort(distance)[:2]])
        raise DataError(
            f"There is no {name} {value} in these data, which run from {among[0]} to "
            f"{among[-1]}. The nearest: {listing(nearest)}."
        )
    return int(np.argmin(distance))
