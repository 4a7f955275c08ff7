"""Input beyond these sizes is refused before any work is done on it."""

from analytic.errors import DataError

ROWS = 6_000_000
COLUMNS = 50_000
BYTES = 1 << 30  # of a file, also once it is unpacked
SHEET_CELLS = 30_000_000  # about what a full sheet of that many bytes holds
CELLS = 200_000_000  # of a Parquet or Arrow file, and of a design matrix
FORMULA_COLUMNS = 200
FORMULA_LENGTH = 2_000
GROUPS = 10_000


def refuse_above(limit: int, size: float, what: str, remedy: str) -> None:
    if size > limit:
        raise DataError(f"There are more than {limit:,} {what}, which is the limit. {remedy}")
