"""The rows that `--where` asks for."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from analytic.errors import DataError, join_words, unknown_name
from analytic.types import Array
from bayesmodels.tables.numerals import exact_number
from bayesmodels.tables.raw import (
    RawTable,
    Remarks,
    cell_text,
    distinct,
    doubt_long_labels,
)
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
    keep, if_filled = np.ones((2, len(table)), dtype=bool)
    conditions, with_gaps = [], None
    for name, values in where.items():
        texts, codes = distinct(table.columns[position := table.find(name)])
        doubt_long_labels(table, position, remarks)
        found = [_spellings(name, value, texts) for value in values]
        taken = {text for spellings in found for text in spellings}
        same = np.array([text in taken for text in texts])
        keep &= same[codes]
        written = np.where((np.array(texts) == "")[codes], 0, np.arange(len(codes)))
        if_filled &= same[codes[np.maximum.accumulate(written)]]
        if (written[1:] == 0).any():
            with_gaps = table.names[position]
        conditions.append(f"{name} = {' or '.join(spellings[0] for spellings in found)}")
        numbers = set(map(_number, taken)) - {None}
        if numbers and (alike := [t for t in texts if t not in taken and _number(t) in numbers]):
            text = (
                f"--where leaves out {join_words(map(repr, alike[:5]))} in column {name!r}: the "
                "same number, but another label. If it is meant too, give it in a second --where."
            )
            # Whoever writes 1.10 where the table also has 1.1 has chosen between the two.
            if min(map(len, taken)) > max(map(len, alike)):
                remarks.warnings.append(text)
            else:
                remarks.doubt(text, table.names[position])
    asked = " and ".join(conditions)
    if not keep.any():
        raise DataError(f"No row has {asked}.")
    remarks.notes.append(f"Used the {keep.sum():,} of {len(table):,} rows with {asked}.")
    if (empty := np.flatnonzero(if_filled & ~keep)).size:
        remarks.doubt(
            f"Column {with_gaps!r} is empty in {table.place(empty[0])}, so --where would leave out "
            f"{len(empty):,} row(s) beneath those that it takes. If an empty cell repeats the one "
            "above it, fill the column in.",
            with_gaps,
        )
    return np.flatnonzero(keep)


def _spellings(name: str, value: str, texts: list[str]) -> list[str]:
    """The texts that are that value: 'os' is 'OS'; and 1.5 is '1,50', unless there is a 1.5."""
    if len(value) == 1 and value.isalpha() and value in texts:  # as genotypes A and a differ
        return [value]
    if (number := _number(value)) is None:
        same = [text for text in texts if normal_form(text) == normal_form(value)]
    else:
        equal = [text for text in texts if _number(text) == number]
        same = [text for text in equal if _digits(text) == _digits(value)] or equal
        if len(set(map(_digits, same))) > 1:
            raise DataError(
                f"{name} = {value} could be {join_words(map(repr, same[:5]))}. Write it as the "
                "table does, with a --where for each that is meant."
            )
    if not same:
        raise DataError(unknown_name(f"value of {name!r}", value, sorted(texts)))
    return same


def _number(text: str) -> Decimal | None:
    return exact_number(text.replace(",", "."))


def _digits(text: str) -> str:
    """170 and 170.0 are one label, but versions 1.1 and 1.10 are two."""
    return re.sub(r"\.0*$", "", text.replace(",", ".").removeprefix("'"))
