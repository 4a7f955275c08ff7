"""The result of `audit`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from analytic.display import Table, percent
from analytic.draws.crosscheck import Crosscheck
from analytic.errors import DataError
from bayesmodels.analysis.auditing.questions import Asked
from bayesmodels.analysis.challenge import Challenge, verdict_on
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.requirements import MET, NOT_MET, worst
from bayesmodels.plots import style
from bayesmodels.plots.challenges import draw_challenges
from bayesmodels.plots.pairs import Pair, draw_pair
from bayesmodels.report.documents import SCHEMA, Document, Origin, as_html, as_text
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.version import __version__


@dataclass(frozen=True, repr=False, eq=False)
class Audit(Document):
    """The result of `audit`. It prints its findings, and in a notebook shows its pictures too.

    `to_frame` has a row for each number under each challenge. `to_dict` and `write_report` are as
    in `Analysis`.

    Attributes
    ----------
    findings : tuple of str
        The conclusion, each challenge that matters or could not be tried, and a line for the rest.
    challenges : tuple of Challenge
        All of them, each with its answers.
    crosschecks : dict
        An `analytic.Crosscheck` for "laplace" and for "tierney-kadane", if it could be computed.
    draws : InferenceData or DataTree
        Those that were given, or made.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.audit(bm.normal([9.8, 10.1, 10.3, 9.9, 10.4, 9.5, 19]), ask="mu").flagged
    ('y[7]',)
    """

    findings: tuple[str, ...]
    challenges: tuple[Challenge, ...]
    crosschecks: dict[str, Crosscheck]
    draws: Any
    _own: Mapping[Asked, Figure]
    _pair: Pair | None
    _rows: int

    warnings = ()
    _origin = Origin("the model", call="bayesmodels.audit(…)")
    _full = False
    _heading = "Audit of a PyMC model"

    @property
    def conclusion(self) -> tuple[Figure, ...]:
        """The numbers that were asked for, from the draws."""
        return tuple(self._own.values())

    @property
    def verdict(self) -> str | None:
        """The worst of the requirements': "met", "not shown" or "not met". None without one."""
        answers = {claim: (figure,) for claim, figure in self._own.items()}
        return worst(verdict_on(one, answers) for claim in answers for one in claim.requirements)

    @property
    def flagged(self) -> tuple[str, ...]:
        """The rows that don't belong, alone or with their group."""
        each = (row for one in self.challenges if one.has_flagged_rows for row in one.rows)
        return tuple(dict.fromkeys(each))

    def plot_laplace(self, ax: Any = None) -> Any:
        """The draws of the two parameters for which Laplace's approximation is worst, and its own.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import bayesmodels as bm
        >>> ax = bm.audit(bm.normal([9.8, 10.1, 10.3, 9.9])).plot_laplace()
        >>> sorted([ax.get_xlabel(), ax.get_ylabel()])
        ['mu', 'sigma_log__']
        """
        if self._pair is None:
            raise DataError("There is a picture only where the approximation exists and fails.")
        return draw_pair(self._pair, style.axes(ax))

    def _draw_challenges(self, ax: Any, label: str | None = None) -> Any:
        answers = {claim: (figure,) for claim, figure in self._own.items()}
        return draw_challenges("the model", self._own, answers, self.challenges, ax, label)

    def _table(self) -> Table:
        rows = [(c.label, c.number(f.spread[1], f), c.between(f)) for c, f in self._own.items()]
        return Table("", ["", "median", f"{percent(next(iter(self._own)).level)} interval"], rows)

    def _records(self) -> Any:
        each: list[Any] = [("model", "", None, self.conclusion)]
        each += [(c.kind, c.subject, c.matters, c.conclusion or ()) for c in self.challenges]
        return [
            {"kind": kind, "subject": subject, "matters": matters, "quantity": one.label}
            | dict(zip(("low", "median", "high"), one.spread, strict=True))
            for kind, subject, matters, figures in each
            for one in figures
        ]

    def _json(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "version": __version__,
            "conclusion": [one.record() for one in self.conclusion],
            "verdict": self.verdict,
            "challenges": [one.record() for one in self.challenges],
            "flagged": self.flagged,
            "findings": self.findings,
        }

    def _headline(self) -> tuple[str, str]:
        is_doubted = self.verdict not in (None, MET) or any(one.matters for one in self.challenges)
        tone = "misfit" if self.verdict == NOT_MET else "slight misfit" if is_doubted else "fits"
        return tone, self.findings[0]

    def _key_numbers(self) -> list[Table]:
        return [self._table()]

    def _sections(self, full: bool) -> list[Section]:
        return [
            Section("The model", [f"The model has {self._rows:,} observed rows."]),
            Section("Findings", [*self.findings, self._table()]),
        ]

    def _pictures(self) -> Iterator[Plan]:
        yield Plan(
            self._draw_challenges, "Each bar is the same answer, with one assumption changed."
        )
        if self._pair is not None:
            yield Plan(partial(draw_pair, self._pair), "Where Laplace's approximation is worst.")

    def __repr__(self) -> str:
        return as_text(self._sections(False)[1:])

    def _repr_html_(self) -> str:
        return as_html(self._sections(False)[1:], self._pictures())
