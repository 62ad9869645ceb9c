"""What results share: how they show themselves, and what a likelihood fit reports."""

from dataclasses import dataclass
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from demoglib.errors import listing
from demoglib.lifetable.inputs import normal_multiplier


class Tabular:
    """Shows as its `table`, under any lines of `_caption`, in a notebook and as text."""

    #: A larger table is cut short in the middle.
    _most_rows: ClassVar[int | None] = 12
    _most_columns: ClassVar[int | None] = None

    def _caption(self) -> tuple[str, ...]:
        return ()

    def _tables(self: Any) -> list[pd.DataFrame]:
        return [self.table]

    def _layout(self) -> dict[str, Any]:
        return {
            "max_rows": self._most_rows,
            "max_cols": self._most_columns,
            "float_format": _figures,
            "na_rep": "–",
        }

    def __repr__(self) -> str:
        tables = [table.to_string(**self._layout()) for table in self._tables()]
        return "\n".join([*self._caption(), *tables])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in self._caption())
        tables = "".join(table.to_html(**self._layout()) for table in self._tables())
        # The classes keep a label with a dollar sign in it from being read as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{tables}</div>'


def _figures(value: float) -> str:
    """Four significant figures, but a count such as 12345 in full."""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodFit(Tabular):
    """Estimates that maximise a likelihood, of death rates or of individual records."""

    #: The estimates by name. Parameters held fixed are not among them.
    params: pd.Series
    #: The inverse of the information.
    covariance: pd.DataFrame
    #: The maximum of the log-likelihood.
    log_likelihood: float

    _most_rows = None

    @property
    def std_errors(self) -> pd.Series:
        """Square roots of the diagonal of `covariance`."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index, name="std_error")

    @property
    def aic(self) -> float:
        """Akaike's criterion, or twice the number of parameters less twice the log-likelihood."""
        return 2 * len(self.params) - 2 * self.log_likelihood

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each estimate with its standard error and Wald interval."""
        estimate, error = self.params, self.std_errors
        half = normal_multiplier(level) * error
        ends = {"lower": estimate - half, "upper": estimate + half}
        return pd.DataFrame({"estimate": estimate, "std_error": error, **ends})

    @property
    def table(self) -> pd.DataFrame:
        """The :meth:`summary` with 95% intervals."""
        return self.summary()


def labelled(names: list[str], estimates: Any, covariance: Any) -> tuple[Any, Any]:
    """The `params` and `covariance` of a :class:`LikelihoodFit`."""
    return pd.Series(estimates, names, name="estimate"), pd.DataFrame(covariance, names, names)


def boundary_note(held: tuple[str, ...]) -> tuple[str, ...]:
    """The line of a caption that explains standard errors of 0; none if nothing is `held`."""
    return (f"On the boundary at zero, and held there: {listing(held)}.",) if held else ()
