"""The levels of a column that an analysis compares."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

import analytic as an
from analytic.errors import join_words, unknown_name
from analytic.questions.comparisons import Compared
from analytic.questions.prediction import Prediction
from analytic.types import Point
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design
from bayesmodels.tables.raw import matches

Level = float | str
Pair = tuple[Level, Level]  # a level, and the one that it is held against

_MOST, _MOST_REQUIRED = 30, 200


class Levels(NamedTuple):
    """The first of the `values` is the reference."""

    column: str
    values: tuple[float | str, ...]

    @classmethod
    def of(
        cls, data: an.Observations, design: Design, column: str | None, given: Sequence[Point]
    ) -> "Levels | None":
        """By default the formula's first term, if it has levels and no point fixes it."""
        if column is None:
            return cls._by_default(data, given)
        if data.grouping is not None and matches(column, [data.grouping.column]):
            found = cls(data.grouping.column, data.lots)
        else:
            known = list(design.by_name.values())
            index = matches(column, [one.name for one in known])
            if not (index := index or matches(column, [one.header for one in known])):
                unknown = unknown_name("covariate", column, design.by_name)
                raise an.DataError(f"--compare takes a column of --formula. {unknown}")
            found = cls(known[index[0]].name, _values(known[index[0]]))
        if not 1 < len(found.values) <= _MOST:
            raise an.DataError(
                f"--compare takes a column with 2 to {_MOST} levels, and {column!r} has "
                f"{len(found.values):,}. To see a few values of a number, repeat --at."
            )
        return found

    @classmethod
    def _by_default(cls, data: an.Observations, given: Sequence[Point]) -> "Levels | None":
        if not data.names or not isinstance(design := data.encoder, Design):
            return None
        first, *others = design.covariates_in(design.factors[data.names[0]])
        if others or any(first.name in point for point in given):
            return None
        # A number with more than two values is a scale, and not a set of levels.
        values, most = _values(first), _MOST if first.levels else 2
        return cls(first.name, values) if 1 < len(values) <= most else None

    def each(self, prediction: Prediction) -> list[Prediction]:
        return [prediction.moved({self.column: value}) for value in self.values]

    def of_kind(
        self, kind: type[Compared], prediction: Prediction, pairs: Iterable[Pair] | None = None
    ) -> list[Compared]:
        """By default each level against the reference."""
        pairs = pairs or [(value, self.values[0]) for value in self.values[1:]]
        return [kind(prediction.moved({self.column: b}), self.column, a, b) for a, b in pairs]


def open_levels(data: an.Observations, design: Design, given: Sequence[Point]) -> tuple[Point, ...]:
    """The combinations that occur, of the levels that no point names. A requirement has to hold
    for each, since no one level is typical. A number with two values counts as levels.
    """
    known = [
        one
        for one in design.by_name.values()
        if (one.levels or len(_values(one)) == 2) and not any(one.name in point for point in given)
    ]
    if not known:
        return ({},)
    present = np.flatnonzero(data.count > 0)
    firsts = np.unique([one.values[present] for one in known], axis=1, return_index=True)[1]
    if len(firsts) > _MOST_REQUIRED:
        raise an.DataError(
            f"The requirement would have to hold for each of {len(firsts):,} combinations of "
            f"{join_words(one.name for one in known)}, and at most {_MOST_REQUIRED} can be judged. "
            "Name some of them with --at."
        )
    return tuple({one.name: one.of_row(i) for one in known} for i in present[firsts])


def _values(covariate: Covariate) -> tuple[float | str, ...]:
    used = np.unique(covariate.values).tolist()
    return tuple(used if covariate.levels is None else (covariate.levels[j] for j in used))
