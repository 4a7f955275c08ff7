"""What one topic of the appendix adds to the outputs."""

from collections.abc import Iterable
from typing import Any

from analytic.types import Array
from bayesmodels.report.pieces import Plan, Section


class Topic:
    def details(self) -> Iterable[str]:
        """Its sentences in --full."""
        return ()

    def remarks(self) -> Iterable[str]:
        """Those that go with the findings, since they say what the model's answers rest on."""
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
