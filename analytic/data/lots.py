"""The lot, batch, litter or site that each row belongs to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from analytic.data.inputs import as_labels, refuse_rows
from analytic.errors import DataError, unknown_name
from analytic.types import Array, At

NEW = -1  # in place of a lot's position: one that has not been seen
_MISSING = ("", "nan", "NaT", "<NA>")  # as they are once a column has been turned into text


@dataclass(frozen=True, eq=False)
class Lots:
    """`codes` are positions in `labels`. A lot keeps its position when its rows are left out.

    The data's first column of groups carries any `others`, which only a PyMC model can use.
    """

    column: str
    labels: tuple[str, ...]
    codes: Array
    others: tuple["Lots", ...] = ()

    @classmethod
    def of(cls, given: Any, rows: Array) -> Self:
        texts = np.array([_label(cell) for cell in as_labels("lot", given, len(rows))])
        refuse_rows(np.isin(texts, _MISSING), rows, "The lot is missing", "Give it one.")
        labels, codes = np.unique(texts, return_inverse=True)
        order = sorted(range(len(labels)), key=lambda j: (len(labels[j]) * labels[j].isdigit(), j))
        name = str(getattr(given, "name", None) or "lot")
        return cls(name, tuple(labels[order].tolist()), np.argsort(order)[codes])

    def take(self, index: Array) -> Self:
        others = tuple(one.take(index) for one in self.others)
        return replace(self, codes=self.codes[index], others=others)

    @property
    def by_column(self) -> dict[str, "Lots"]:
        """Every column of groups, this one first."""
        return {one.column: one for one in (self, *self.others)}

    def totals(self, values: Array) -> Array:
        """The sum over each lot's rows."""
        return np.bincount(self.codes, values, len(self.labels))

    def constant(self, values: Array) -> bool:
        """Whether a covariate is the same for all the rows of each lot."""
        return bool((self.of_each(values)[self.codes] == values).all())

    def of_each(self, values: Array) -> Array:
        """The values of one row of each lot."""
        found = np.zeros((len(self.labels), *values.shape[1:]))
        found[self.codes] = values
        return found

    def position(self, label: Any) -> int:
        if (text := _label(label)) not in self.labels:
            raise DataError(unknown_name(self.noun, text, self.labels))
        return self.labels.index(text)

    def asked(self, at: At) -> int | None:
        """The position of the lot that `at` names, or `NEW`; None for all lots together."""
        if not isinstance(at, Mapping) or self.column not in at:
            return None
        if (text := _label(at[self.column])) != "new":
            return self.position(text)
        if text in self.labels:
            raise DataError(f"'new' means a {self.noun} not yet seen. Rename the one in the data.")
        return NEW

    def is_seen(self, at: At) -> bool:
        return self.asked(at) not in (None, NEW)

    def beside(self, at: At) -> At:
        """The covariates alone."""
        if not isinstance(at, Mapping):
            return at
        return {name: value for name, value in at.items() if name not in self.by_column}

    @property
    def effect(self) -> str:
        """The name of the lots' effects in a PyMC model."""
        return f"effect_{self.column}"

    @property
    def noun(self) -> str:
        """The column's name, if that is a word."""
        return self.column.lower() if self.column.isalpha() and len(self.column) > 2 else "group"

    @property
    def plural(self) -> str:
        noun = self.noun
        if noun[-1] == "y" and noun[-2] not in "aeiou":
            return noun[:-1] + "ies"
        return noun + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")

    def whom(self, at: At) -> str:
        """What follows the name of a prediction."""
        if (which := self.asked(at)) is None:
            return f" for all future {self.plural}"
        return f" for a new {self.noun}" if which == NEW else f" for {self.named(which)}"

    def named(self, position: int) -> str:
        return f"{self.noun} {self.labels[position]}"


def _label(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)
