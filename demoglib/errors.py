"""The errors and the warning that demoglib raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class DataError(ValueError):
    """The input cannot be used. The message names the cause, the place and the remedy."""


class ConvergenceError(RuntimeError):
    """A fit or another numerical search did not reach an answer that can be trusted."""


class DataWarning(UserWarning):
    """A documented rule was applied to imperfect data. The message says where."""


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Start any of our errors with `place`, such as a year, which its raiser could not know."""
    try:
        yield
    except (DataError, ConvergenceError) as error:
        raise type(error)(f"{place}: {error}") from None


def listing(values: Iterable[object], most: int = 6) -> str:
    """Join values for an error message, cutting a long list short.

    >>> listing([3.0, 4, "five"])
    '3, 4, five'
    >>> listing(range(100), most=2)
    '0, 1 and 98 more'
    """
    words = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
