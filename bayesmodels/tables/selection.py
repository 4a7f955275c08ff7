"""The rows that `--where` asks for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analytic.errors import DataError, unknown_name
from analytic.types import Array
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import RawTable, Remarks, cell_text, distinct, name_lines
from bayesmodels.tables.vocabulary import normal_form

Where = dict[str, list[str]]  # the values that each column may have


def read_where(where: Any) -> Where:
    if not isinstance({} if where is None else where, Mapping):
        raise DataError('where must map each column to its value, such as {"endpoint": "OS"}.')
    found = {}
    for name, given in (where or {}).items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        found[str(name)] = [cell_text(value) for value in (given if several else [given])]
        if not found[str(name)]:
            raise DataError(f"where needs a value for {name!r}.")
    return found


def chosen_rows(table: RawTable, where: Where, remarks: Remarks) -> Array:
    """The positions of the rows that have, in every column named, one of its values."""
    keep, undecided = np.ones((2, len(table)), dtype=bool)
    for name, values in where.items():
        texts, codes = distinct(table.columns[table.find(name)])
        same = np.any([_spellings(name, value, texts) for value in values], axis=0)
        keep &= same[codes]
        undecided &= (same | (np.array(texts) == ""))[codes]
    asked = " and ".join(f"{name} = {' or '.join(values)}" for name, values in where.items())
    if not keep.any():
        raise DataError(f"No row has {asked}.")
    remarks.notes.append(f"Used the {keep.sum():,} of {len(table):,} rows with {asked}.")
    if (empty := np.flatnonzero(undecided & ~keep)).size:
        places = f"{len(empty):,} rows" if table.lines is None else name_lines(table.lines[empty])
        remarks.warnings.append(
            f"--where left out {places} for an empty cell. If such a cell repeats the one above "
            "it, fill the column in."
        )
    return np.flatnonzero(keep)


def _spellings(name: str, value: str, texts: list[str]) -> list[bool]:
    """Which texts are that value: 'os' is 'OS', and 1.5 is '1,50'."""
    number = parse(value.replace(",", "."), ".")
    same = [
        normal_form(text) == normal_form(value) or parse(text.replace(",", "."), ".") == number
        for text in texts
    ]
    if len(value) == 1 and value.isalpha() and value in texts:  # as genotypes A and a differ
        return [text == value for text in texts]
    if not any(same):
        raise DataError(unknown_name(f"value of {name!r}", value, sorted(texts)))
    return same
