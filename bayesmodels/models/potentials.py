"""A user's `pm.Potential`: a term of the log density that belongs to no row."""

from collections.abc import Iterable

import pymc as pm

from analytic.errors import DataError
from bayesmodels.models.observed import CUT, EARLIER, REACHED


def potentials_of(model: pm.Model) -> list[str]:
    """The user's own terms of the log density, which no pointwise log-likelihood holds."""
    return [one.name for one in model.potentials if not one.name.endswith((CUT, EARLIER, REACHED))]


def require_priors(potentials: Iterable[str]) -> None:
    """Rows can be judged only if their likelihood is whole, and a graph does not say if it is."""
    for name in potentials:
        if not name.endswith("prior"):
            raise DataError(
                f"The pm.Potential {name!r} belongs to no row. If it holds part of the rows' "
                "likelihood, such as truncation or censoring, their check and their influence "
                "would be wrong: put that part in the observed variable. If it is a prior or a "
                f"constraint, end its name in 'prior', as in {name + '_prior'!r}."
            )
