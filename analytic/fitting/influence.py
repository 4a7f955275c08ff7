"""How much each row moves the fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.display import Printed, Table
from analytic.errors import (
    DataError,
    name_rows,
    require_choice,
    warn,
)
from analytic.fitting.covariance import covariance_root
from analytic.fitting.deletion import delete_each
from analytic.fitting.em import em_is_defined
from analytic.fitting.one_step import em_step, empirical_influence, newton_step
from analytic.fitting.result import Fit
from analytic.progress import working
from analytic.questions.base import Question
from analytic.questions.quantile import Quantile
from analytic.types import Array, At

METHODS = {
    "deletion": "deletion",
    "newton": "one-step Newton–Raphson",
    "em": "one-step EM",
    "eic": "empirical influence curve",
}

_EXACT_DISPLACEMENTS = 10_000_000  # rows times displacements that are evaluated exactly


@dataclass(frozen=True, repr=False, eq=False)
class Influence(Printed):
    """The result of `influence`.

    Attributes
    ----------
    fit : Fit
        That of all the rows.
    method : str
        How the changes were found.
    delta : ndarray
        A row for each of the data's: the full estimate minus the estimate without that row, in the
        order of `fit.parameters`.
    no_estimate : dict
        By row number, why deleting a row leaves no estimate. Those rows' values are NaN.

    Examples
    --------
    >>> import analytic as an
    >>> an.influence(an.fit([1, 2, 3, 10], family="normal")).delta[3].round(3).tolist()
    [2.0, 2.719]
    """

    fit: Fit
    method: str
    delta: Array
    no_estimate: dict[int, str]

    def on(self, target: str | Mapping[str, float] | ArrayLike, scale: str = "raw") -> Array:
        """The change in a parameter, or in a linear combination of them.

        Parameters
        ----------
        target : str, dict or array
            A name, weights by name, or a vector of weights with or without σ's.
        scale : {"raw", "sigma", "se"}
            As it is, divided by σ̂, or in standard errors of the quantity.

        Returns
        -------
        ndarray
            The full estimate minus the estimate without each row.

        Examples
        --------
        >>> import analytic as an
        >>> changes = an.influence(an.fit([1, 2, 3, 10], family="normal"))
        >>> changes.on("Intercept", scale="se").round(2).tolist()
        [-0.57, -0.38, -0.19, 1.13]
        """
        names = self.fit.layout.names
        if isinstance(target, str):
            target = {target: 1.0}
        if isinstance(target, Mapping):
            for name in target:
                require_choice("parameter", name, names)
            target = [target.get(name, 0.0) for name in names]
        weights = np.asarray(target, dtype=float)
        if weights.shape == self.fit.coef.shape:
            weights = np.r_[weights, np.zeros(len(names) - len(weights))]
        if weights.shape != (len(names),):
            raise DataError(f"A linear combination needs a weight for each of {names}.")
        error = float(np.linalg.norm(weights @ covariance_root(self.fit)))
        return self._scaled(self.delta @ weights, error, scale)

    def on_life_quantile(self, prob: float = 0.5, at: At = None, scale: str = "raw") -> Array:
        """The change in a life quantile: in its natural logarithm, except for the normal family.

        Parameters
        ----------
        prob : float
            The share failed, between 0 and 1.
        at : dict or sequence, optional
            The covariates, by name or in order.
        scale : {"raw", "sigma", "se"}
            As it is, divided by σ̂, or in standard errors of the quantity.

        Returns
        -------
        ndarray
            The full estimate minus the estimate without each row.

        Examples
        --------
        >>> import analytic as an
        >>> changes = an.influence(an.fit([1, 10, 100], family="lognormal"))
        >>> changes.on_life_quantile(0.5).round(3)[[0, 2]].tolist()
        [-1.151, 1.151]
        """
        question = Quantile(prob, at=at)
        centre = question.linear(self.fit.layout, self.fit.parameters)
        error = self.fit.standard_error(question)
        with np.errstate(invalid="ignore"):  # a share that is never reached
            return self._scaled(centre - self._linear_without(question), error, scale)

    def life_quantile_without(self, prob: float = 0.5, at: At = None) -> Array:
        """The life quantile without each row, in the data's own unit.

        Parameters
        ----------
        prob : float
            The share failed, between 0 and 1.
        at : dict or sequence, optional
            The covariates, by name or in order.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> changes = an.influence(an.fit([1, 10, 100], family="lognormal"))
        >>> changes.life_quantile_without(0.5).round(2).tolist()
        [31.62, 10.0, 3.16]
        """
        return self.fit.layout.family.backward(self._linear_without(Quantile(prob, at=at)))

    def likelihood_displacement(self) -> Array:
        """2·(ℓ(θ̂) − ℓ(θ̂(i))) on the full data; infinite where a one-step σ is not positive.

        Beyond some 3,000 rows the largest displacements are evaluated exactly, and the rest by
        the quadratic form in the information, which is accurate for them.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> changes = an.influence(an.fit([1, 2, 3, 10], family="normal"))
        >>> int(changes.likelihood_displacement().argmax())
        3
        """
        fit, likelihood = self.fit, self.fit.engine
        moved = fit.parameters - self.delta
        impossible = np.zeros(len(moved), dtype=bool)
        for parameter, columns, design in fit.layout.blocks:
            if design is None:
                values = moved[:, columns.start]
                impossible |= (values <= parameter.lower) | (values >= parameter.upper)
        moved[impossible] = fit.parameters
        thetas = likelihood.theta(moved)
        steps = (thetas - fit.theta)[:, : likelihood.free]
        result = np.einsum("ij,ij->i", steps @ fit.information, steps)
        largest = np.argsort(-result)[: max(_EXACT_DISPLACEMENTS // len(result), 20)]
        values = likelihood.loglik(np.vstack([fit.theta, thetas[largest]]), fit.data.count)
        result[largest] = (2 * (values[0] - values[1:])).clip(0)
        result[impossible] = np.inf
        return result

    def _follows(self, question: Question) -> bool:
        """Not one of the lots that were seen: a row moves that lot's effect too."""
        lots, made_of = self.fit.data.grouping, question.predictions
        return lots is None or not any(
            lots.is_seen(one.at) for one in made_of(self.fit.layout, self.fit.parameters)
        )

    def _linear_without(self, question: Question) -> Array:
        if (lots := self.fit.data.grouping) is not None and not self._follows(question):
            raise DataError(f"For one {lots.noun}, refit with `Fit.without`: its effect moves too.")
        with np.errstate(all="ignore"):
            return question.linear(self.fit.layout, self.fit.parameters - self.delta)

    def _scaled(self, change: Array, error: float, scale: str) -> Array:
        require_choice("scale", scale, ("raw", "sigma", "se"))
        if scale == "se" and error == 0:
            raise DataError("That quantity is fixed, so it has no standard error to divide by.")
        if scale == "sigma":
            require_choice("scale", "sigma", ["raw", "se", *self.fit.layout.names])
            return change / self.fit.sigma
        return change / error if scale == "se" else change

    def _records(self) -> Any:
        changes = dict(zip(self.fit.layout.names, self.delta.T, strict=True))
        return {"row": self.fit.data.rows, "value": self.fit.data.y} | changes

    def _table(self) -> Table:
        data, layout = self.fit.data, self.fit.layout
        moves = self.delta[:, layout.location.columns] / self.fit.se
        leading = rank(np.abs(moves).max(axis=1))[:8]
        return Table(
            f"Influence by {METHODS[self.method]}: the full estimate minus that without the row",
            ["row", "value", *layout.names],
            [(data.rows[i], data.recorded(i), *self.delta[i]) for i in leading],
            [f"The {len(leading)} rows of {len(data):,} that move a coefficient most."]
            + [f"Without row {row}: {why}" for row, why in list(self.no_estimate.items())[:5]],
        )


def supports(fit: Fit, method: str) -> bool:
    if method in ("deletion", "eic"):
        return True
    return fit.layout.has_kernel and (method == "newton" or em_is_defined(fit.likelihood))


def rank(values: Array) -> Array:
    """Positions by falling magnitude, NaN last. Values equal but for rounding keep their order."""
    return np.argsort(-np.abs(values).astype(np.float32), kind="stable")


def influence(fit: Fit, method: str = "deletion") -> Influence:
    """The change in the estimate when each row is left out. A row with a count loses one unit.

    Parameters
    ----------
    fit : Fit
        Of any model.
    method : {"deletion", "newton", "em", "eic"}
        Exact deletion, or one of Weissfeld and Schneider's approximations: one Newton–Raphson step,
        one EM step, or the empirical influence curve (R's `dfbeta`).

    Returns
    -------
    Influence

    Examples
    --------
    >>> import analytic as an
    >>> an.influence(an.fit([1, 2, 3, 10], family="normal")).on("Intercept").round(3).tolist()
    [-1.0, -0.667, -0.333, 2.0]
    """
    result = quiet_influence(fit, method)
    if result.no_estimate:
        warn(
            f"There is no estimate without {name_rows(result.no_estimate)}, so the influence "
            "there is NaN. `no_estimate` has the reasons."
        )
    return result


@working("Leaving out each row")
def quiet_influence(fit: Fit, method: str) -> Influence:
    require_choice("method", method, METHODS)
    if not isinstance(fit, Fit):
        raise DataError("Influence is measured on a fit: pass the result of analytic.fit.")
    if method == "deletion":
        delta, reasons = delete_each(fit)
    else:
        with np.errstate(invalid="ignore"):
            delta = {"newton": newton_step, "em": em_step, "eic": empirical_influence}[method](fit)
        delta[fit.data.count == 0] = 0
        undefined = np.flatnonzero(np.isnan(delta).any(axis=1)).tolist()
        reasons = dict.fromkeys(undefined, "The other rows do not determine every parameter.")
    delta.flags.writeable = False
    return Influence(fit, method, delta, {int(fit.data.rows[i]): why for i, why in reasons.items()})
