"""What a step can add to the outputs."""

from collections.abc import Iterable
from typing import Any

from analytic.types import Array
from bayesmodels.report.pieces import Plan, Section


class Step:
    def findings(self) -> Iterable[str]:
        """All that it has to say, for the details."""
        return ()

    def cautions(self) -> Iterable[str]:
        """What a reader of the conclusion has to know."""
        return ()

    def passed(self) -> Iterable[str]:
        """A few words for each check that found nothing."""
        return ()

    def brief_sections(self) -> Iterable[Section]:
        """Tables that are printed also without --full."""
        return ()

    def sections(self) -> Iterable[Section]:
        return ()

    def json(self) -> dict[str, Any]:
        return {}

    def columns(self) -> dict[str, Array]:
        """For the table of rows."""
        return {}

    def pictures(self) -> Iterable[Plan]:
        return ()
