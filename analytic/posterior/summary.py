"""Medians and intervals of named quantities."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analytic.display import Printed, Table, percent, span
from analytic.posterior.marginal import Marginal


@dataclass(frozen=True)
class Estimate:
    """A posterior median with its intervals.

    Attributes
    ----------
    median : float
        The median.
    hpd, equal_tailed : tuple of float
        The shortest interval, and the one with equal tails.
    prob : float
        Their probability.

    Examples
    --------
    >>> import analytic as an
    >>> an.posterior([0], family="normal", sigma=1).summary()["mu"].equal_tailed
    (-1.959..., 1.959...)
    """

    median: float
    hpd: tuple[float, float]
    equal_tailed: tuple[float, float]
    prob: float

    @classmethod
    def _of(cls, marginal: Marginal, prob: float = 0.95) -> "Estimate":
        return cls(marginal.median, marginal.hpd(prob), marginal.equal_tailed(prob), prob)

    def _record(self) -> dict[str, float]:
        ends = {"lower": self.equal_tailed[0], "upper": self.equal_tailed[1]}
        return {"median": self.median, **ends, "hpd_lower": self.hpd[0], "hpd_upper": self.hpd[1]}

    def _cells(self) -> tuple[float, str, str]:
        return self.median, span(self.hpd), span(self.equal_tailed)


def estimate_header(prob: float = 0.95) -> list[str]:
    return ["median", f"{percent(prob)} HPD", f"{percent(prob)} equal-tailed"]


@dataclass(frozen=True, repr=False, eq=False)
class Summary(Printed):
    """A table of posterior estimates. `summary[name]` is an `Estimate`.

    Attributes
    ----------
    title : str
        It names the method.
    estimates : dict
        By quantity.
    notes : tuple of str
        What is printed beneath.

    Examples
    --------
    >>> import analytic as an
    >>> list(an.posterior([9.2, 10.4, 9.9], family="normal").summary().estimates)
    ['mu', 'sigma']
    """

    title: str
    estimates: Mapping[str, Estimate]
    notes: Sequence[str] = ()

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[name]

    def _records(self) -> Any:
        return [{"quantity": name} | one._record() for name, one in self.estimates.items()]

    def _table(self) -> Table:
        prob = next(iter(self.estimates.values())).prob
        rows = [(name, *estimate._cells()) for name, estimate in self.estimates.items()]
        return Table(self.title, ["quantity", *estimate_header(prob)], rows, self.notes)


def summarize(
    title: str, marginals: Iterable[Marginal], prob: float, notes: Sequence[str] = ()
) -> Summary:
    return Summary(title, {one.name: Estimate._of(one, prob) for one in marginals}, notes)
