"""What each column of a design stands for. Its encoder says so: a name may hold any sign."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from analytic.data.observations import Observations
from analytic.errors import join_words
from analytic.types import Array


class Column(NamedTuple):
    term: str  # 'volts:lot' for the column 'volts:lot[T.b]'
    factors: tuple[str, ...]  # that are multiplied in it, each under a key of its own
    is_number: bool = True  # and not a level, a piece of a spline or an interaction
    is_recorded: bool = True  # and not a function of what was recorded


def columns_of(data: Observations) -> dict[str, Column]:
    """By name, in the order of the design."""
    encoder = data.encoder
    if hasattr(encoder, "described"):  # the search made these columns
        return dict(encoder.described)  # type: ignore[union-attr]
    factors = getattr(encoder, "factors", {})
    return {
        name: _from_formula(name, encoder) if name in factors else _from_array(name)
        for name in data.names
    }


def _from_formula(name: str, design: Any) -> Column:
    term, factors = design.term(name), design.factors[name]
    recorded = design.covariates.get(factors[0])
    is_plain = factors[0] not in design.formula.splines if recorded is None else not recorded.levels
    return Column(term, factors, len(factors) == 1 and is_plain, recorded is not None)


def _from_array(name: str) -> Column:
    """A number as it was recorded, unless it has the mark that design matrices give a level."""
    term = re.sub(r"\[T\..*?\]", "", name)
    return Column(term, (term,), term == name)


def terms_by_strength(data: Observations, coef: Array) -> list[tuple[str, ...]]:
    """Each term's columns, by the scatter of its part of x·β. That is the same in any basis."""
    terms: dict[str, list[int]] = {}
    for j, column in enumerate(columns_of(data).values()):
        terms.setdefault(column.term, []).append(j)
    ordered = sorted(terms.values(), key=lambda index: -(data.X[:, index] @ coef[1:][index]).std())
    return [tuple(data.names[j] for j in index) for index in ordered]


def name_terms(data: Observations, names: Iterable[str]) -> str:
    """Some of the columns as a reader knows them: 'volts and lot'."""
    columns = columns_of(data)
    return join_words(list(dict.fromkeys(columns[name].term for name in names)))
