"""Which column of a table plays which part."""

from dataclasses import dataclass, fields

from analytic.errors import DataError
from bayesmodels.tables.options import Columns


@dataclass(frozen=True)
class Roles(Columns):
    by: str | None = None

    def __post_init__(self) -> None:
        if self.event is not None and self.censored is not None:
            raise DataError("Give --event or --censored, not both.")
        if (self.lower is None) != (self.upper is None):
            raise DataError("--lower and --upper go together.")
        if (self.start is None) != (self.end is None):
            raise DataError("--start and --end go together.")
        if sum(name is not None for name in (self.time, self.lower, self.start)) > 1:
            raise DataError("Give one of --time, --lower with --upper, and --start with --end.")

    @property
    def status(self) -> str | None:
        return self.event if self.censored is None else self.censored

    @property
    def names(self) -> list[str]:
        given = (getattr(self, role.name) for role in fields(self))
        return [name for name in given if name is not None]
