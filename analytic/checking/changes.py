"""Changes to a model's formulas, each of which a user can ask for with an option."""

from dataclasses import dataclass

import numpy as np

from analytic.checking.columns import Column, columns_of, name_terms
from analytic.checking.wider import by_level
from analytic.data.observations import Observations
from analytic.errors import DataError, join_words
from analytic.models.knots import tercile_knots
from analytic.models.spline import spline_basis
from analytic.types import Array, At


@dataclass(frozen=True)
class Changes:
    """All but `by_level` name columns of the user's own design."""

    logged: tuple[str, ...] = ()
    curved: tuple[str, ...] = ()  # by a spline, after the logarithm if that is taken too
    by_level: bool = False
    spread: tuple[str, ...] = ()
    share: tuple[str, ...] = ()

    @property
    def varied(self) -> dict[str, tuple[str, ...]]:
        given = {"spread": self.spread, "share": self.share}
        return {key: columns for key, columns in given.items() if columns}

    def term(self, column: str, written: str | None = None) -> str:
        """What stands for a column in the new formula."""
        text = written or column
        text = f"log({text})" if column in self.logged else text
        return f"spline({text})" if column in self.curved else text

    def features(self, data: Observations) -> list[str]:
        """To follow 'with'. `data` are those that are changed."""
        found = [self.term(one) for one in dict.fromkeys(self.logged + self.curved)]
        found += ["a mean for each level"] * self.by_level
        varied = self.varied.items()
        return found + [f"a {key} that follows {name_terms(data, v)}" for key, v in varied]

    def cures(self, data: Observations) -> list[str]:
        """What is wrong with a model that needs them."""
        bent = list(dict.fromkeys(self.logged + self.curved))
        found = [f"the relation with {join_words(bent)} is curved"] if bent else []
        found += ["the levels do not lie on the formula's line"] * self.by_level
        varied = self.varied.items()
        return found + [f"the {key} changes with {name_terms(data, v)}" for key, v in varied]

    def applied(self, data: Observations) -> Observations:
        data = data.varying(self.varied)
        if self.by_level:
            if (levels := by_level(data)) is None:
                raise DataError("These covariates have no levels that repeat.")
            return levels
        if not (self.logged or self.curved):
            return data
        reshaped = _Reshaped(data.take(np.arange(1)), self.logged, {}, self._described(data))
        for name, values in zip(data.names, reshaped.columns(data.X).T, strict=True):
            if name in self.curved:
                reshaped.knots[name] = np.array(tercile_knots(values, data.count))
        names = tuple(reshaped.described)
        return data.replace(X=reshaped.columns(data.X), names=names, encoder=reshaped)

    def _described(self, data: Observations) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for name, column in columns_of(data).items():
            term, is_curved = self.term(name), name in self.curved
            if term != name:
                column = Column(term, column.factors, not is_curved, is_recorded=False)
            suffixes = ("[1]", "[2]", "[3]") if is_curved else ("",)
            found |= {term + suffix: column for suffix in suffixes}
        return found


@dataclass(frozen=True, eq=False)
class _Reshaped:
    source: Observations
    logged: tuple[str, ...]
    knots: dict[str, Array]
    described: dict[str, Column]

    def columns(self, X: Array) -> Array:
        columns = []
        for name, values in zip(self.source.names, X.T, strict=True):
            if name in self.logged and not (values > 0).all():
                raise DataError(f"log({name}) needs values above 0.")
            values = np.log(values) if name in self.logged else values
            knots = self.knots.get(name)
            columns += [values] if knots is None else list(spline_basis(values, knots)[0])
        return np.column_stack(columns)

    def __call__(self, at: At) -> Array:
        return self.columns(self.source.design_row(at)[None, 1:])[0]

    from_values = __call__
