"""Read a table given as text, and write observations as a life table would."""

import io

import numpy as np
import openpyxl

import bayesmodels as bm


def read(text, **options):
    if isinstance(text, str):
        text = text.encode()
    return bm.read_observations(io.BytesIO(text) if isinstance(text, bytes) else text, **options)


def written(data):
    """410 failed, 600+ still running, 5- left-censored, 1..2 an interval, *n a count."""
    words = []
    for low, high, count in zip(data.lower, data.upper, data.count, strict=True):
        if low == high or np.isinf(high):
            word = f"{low:g}" + "+" * bool(np.isinf(high))
        else:
            word = f"{high:g}-" if low <= 0 else f"{low:g}..{high:g}"
        words.append(word + f"*{count:g}" * bool(count != 1))
    return " ".join(words)


def workbook(rows, change=lambda sheet: None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(stream)
    return stream.getvalue()
