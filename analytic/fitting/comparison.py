"""The families side by side, by AIC."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from analytic.data.observations import Data, as_observations
from analytic.display import Printed, Table
from analytic.errors import (
    DataError,
    NoEstimateError,
    join_words,
)
from analytic.fitting.fit import refit
from analytic.fitting.result import Fit
from analytic.models.families import COMPARED, FamilyLike, get_family
from analytic.progress import working


@dataclass(frozen=True, repr=False, eq=False)
class FamilyComparison(Printed):
    """The result of `compare_families`.

    Attributes
    ----------
    fits : dict
        By family, lowest AIC first.
    unfitted : dict
        For each other family, the reason why it has no fit.

    Examples
    --------
    >>> import analytic as an
    >>> list(an.compare_families([-1.0, 0.5, 2.0]).fits)
    ['normal']
    """

    fits: dict[str, Fit]
    unfitted: dict[str, str]

    @property
    def best(self) -> str:
        """The family with the lowest AIC."""
        return next(iter(self.fits))

    def _records(self) -> Any:
        return [
            {"family": name, "loglik": one.loglik, "aic": one.aic}
            for name, one in self.fits.items()
        ]

    def _table(self) -> Table:
        lowest = self.fits[self.best].aic
        causes: dict[str, list[str]] = {}
        for name, why in self.unfitted.items():
            causes.setdefault(why.split(". ")[0], []).append(name)
        return Table(
            "Families compared (a lower AIC is better; a gap under 2 means little)",
            ["family", "log-likelihood", "AIC", "gap"],
            [
                (name, f"{one.loglik:,.2f}", f"{one.aic:,.2f}", f"{one.aic - lowest:,.2f}")
                for name, one in self.fits.items()
            ],
            [f"No fit for the {join_words(names)}. {cause}." for cause, names in causes.items()],
        )


@working("Fitting each family")
def compare_families(
    data: Data, families: Iterable[FamilyLike] = tuple(COMPARED)
) -> FamilyComparison:
    """Fit several families, and rank them by AIC.

    Parameters
    ----------
    data : array or Observations
        The data.
    families : sequence, optional
        Names or defined families; by default the bundled ones but "gengamma", "t" and "logt".

    Returns
    -------
    FamilyComparison

    Examples
    --------
    >>> import analytic as an
    >>> an.compare_families([1, 2, 4, 8, 16, 32, 64, 128], ["normal", "lognormal"]).best
    'lognormal'
    """
    data = as_observations(data)
    fits, unfitted = {}, {}
    for family in [get_family(name) for name in families]:
        try:
            fits[family.label] = refit(data, family)
        except (DataError, NoEstimateError) as error:
            unfitted[family.label] = str(error)
    if not fits:
        raise NoEstimateError("No family has an estimate. " + next(iter(unfitted.values()), ""))
    return FamilyComparison(dict(sorted(fits.items(), key=lambda item: item[1].aic)), unfitted)
