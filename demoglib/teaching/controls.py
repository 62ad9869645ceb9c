"""The inputs of an explorer."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from demoglib.errors import DataError, listing


class Control:
    """A label, the values it can take, the text shown for each, and where it starts."""

    def __init__(
        self, label: str, values: Iterable[Any], start: Any = None, show: str = "{}"
    ) -> None:
        self.label = label
        self.values = [v.item() if isinstance(v, np.generic) else v for v in values]
        self.texts = ["∞" if value == np.inf else show.format(value) for value in self.values]
        if len(self.texts) < 2 or len(set(self.texts)) < len(self.texts):
            raise DataError(
                f"{label!r} needs two or more values that look different; got "
                f"{listing(self.texts)}. Add values, or show more digits."
            )
        matches = [i for i, value in enumerate(self.values) if start is None or _same(value, start)]
        if not matches:
            raise DataError(f"{label!r} starts at {start!r}, not among {listing(self.texts)}.")
        self.start = matches[0]


class Slider(Control):
    """A slider over `values`, which need not be evenly spaced. `show` formats each one.

    >>> Slider("Growth", [0.01, 0.02, 0.05], start=0.02, show="{:.0%} a year").texts
    ['1% a year', '2% a year', '5% a year']
    """

    def __init__(
        self, label: str, values: Iterable[Any], start: Any = None, show: str = "{:g}"
    ) -> None:
        super().__init__(label, values, start, show)


class Choice(Control):
    """A drop-down list of options. It starts at the first unless `start` names another."""


def _same(value: Any, other: Any) -> bool:
    if isinstance(value, float) and isinstance(other, int | float):
        return bool(np.isclose(value, other, rtol=1e-9, atol=1e-14))
    return bool(value == other)
