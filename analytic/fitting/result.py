"""The maximum likelihood fit of any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.asking import combinations, conditions, is_list
from analytic.data.observations import Observations
from analytic.display import Printed, Table, number
from analytic.errors import DataError, require_choice, require_probability
from analytic.fitting.engines import Engine, maximum_of
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import GeneralLikelihood
from analytic.fitting.newton import Maximum
from analytic.fitting.over_lots import LotLikelihood, likelihood_about
from analytic.fitting.profile import profile_ends
from analytic.models.layout import Layout
from analytic.models.parts import Part, membership_of, parts_of
from analytic.models.summaries import after, log_hazard, log_survival, mean_of
from analytic.types import Array, At

_SLOPE_STEP = 1e-4  # of the differences that give a quantity's gradient, in standard errors


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Printed):
    """The result of `fit`, in the conventions of R's `survreg`.

    Attributes
    ----------
    parameters : ndarray
        The model's parameters in one vector: for one population, the coefficients and then σ.
    covariance : ndarray
        That of `parameters`.
    loglik : float
        The log-likelihood, on the time scale.
    method : str
        What found the maximum: "newton" or "em".

    Examples
    --------
    >>> import analytic as an
    >>> an.fit([9.2, 10.4, 9.9, 10.5], family="normal").coef.round(3).tolist()
    [10.0]
    """

    parameters: Array
    covariance: Array
    loglik: float
    method: str
    _engine: Engine
    _theta: Array
    _information: Array

    @classmethod
    def _at(cls, engine: Engine, found: Maximum, method: str) -> Self:
        theta, information = found.theta[0], found.information[0]
        jacobian, parameters = engine.jacobian(theta), engine.parameters(theta)
        covariance = jacobian @ np.linalg.solve(information, jacobian.T)
        parameters.flags.writeable = covariance.flags.writeable = False
        loglik = engine.on_data_scale(found.value[0])
        return cls(parameters, covariance, loglik, method, engine, theta, information)

    @property
    def _layout(self) -> Layout:
        return self._engine.layout

    @property
    def _likelihood(self) -> Likelihood:
        """The kernel's likelihood, for what only one plain population supports."""
        if not isinstance(self._engine, Likelihood):
            raise DataError(f"That is not available for the {self._layout.title} model.")
        return self._engine

    @property
    def data(self) -> Observations:
        """The data that were fitted."""
        return self._engine.data

    @property
    def family(self) -> str:
        """The family's name; for a model of your own, the model's."""
        return self._layout.family_name

    @property
    def model(self) -> str:
        """The model's name."""
        return self._layout.model.name

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, under each of its usual names."""
        layout = self._layout
        named = dict(zip(layout.names, self.parameters, strict=True)) | layout.named(
            self.parameters
        )
        if layout.has_kernel and self.shape is not None:
            named["shape"] = self.shape
        return {name: float(value) for name, value in named.items()}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self._layout.names[self._layout.location.columns]

    @property
    def coef(self) -> Array:
        """The coefficients, intercept first; for lifetimes, on the natural log of time."""
        return self.parameters[self._layout.location.columns]

    @property
    def se(self) -> Array:
        """The standard errors of the coefficients."""
        return np.sqrt(np.diag(self.covariance)[self._layout.location.columns])

    @property
    def sigma(self) -> float:
        """The spread σ, in a model that has one such."""
        return float(self.parameters[self._sigma_column])

    @property
    def sigma_se(self) -> float:
        """The standard error of σ; 0 when σ is known."""
        return float(np.sqrt(self.covariance[self._sigma_column, self._sigma_column]))

    @property
    def _sigma_column(self) -> int:
        if "sigma" not in self._layout.names:
            raise AttributeError(f"The {self._layout.title} model has no single sigma: see params.")
        return self._layout.names.index("sigma")

    @property
    def shape(self) -> float | None:
        """1/σ for the Weibull and log-logistic, 1/σ² for the gamma, and otherwise None."""
        layout = self._layout
        if "shape" in layout.names:
            return float(self.parameters[layout.names.index("shape")])
        own = layout.model._options and not layout.model._warps_time
        power = layout.family.shape_power if own else None
        return self.sigma**power if power and "sigma" in layout.names else None

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self._engine.free - 2 * self.loglik

    def life_quantile(self, prob: Any = 0.5, at: Any = None, *, age: float | None = None) -> Any:
        """The time by which a share of the units has failed.

        Parameters
        ----------
        prob : float or list
            That share: 0.1 for the B10 life.
        at : mapping or array_like, optional
            The covariates, by name or in order; or several conditions, as `Posterior` takes them.
        age : float, optional
            For the units that have survived to this age: their remaining life.

        Returns
        -------
        float, or an array for any list
            Infinite if that share is never reached.

        Examples
        --------
        >>> import analytic as an
        >>> round(an.fit([2, 4, 6], family="exponential").life_quantile(0.5), 4)  # 4·log 2
        2.7726
        """
        if is_list(prob, at):
            return np.array([self.life_quantile(*one, age=age) for one in combinations(prob, at)])
        require_probability("The quantile's probability", prob)
        linear = after(self._layout, age).quantile(self.parameters, prob, at)
        return float(self._layout.family.backward(linear))

    def mean(self, at: Any = None, *, to: Any = None, age: float | None = None) -> Any:
        """The mean life, or the mean value.

        Parameters
        ----------
        at : mapping or array_like, optional
            The covariates.
        to : float or list, optional
            Restrict it: the mean of the lesser of the life and this time.
        age : float, optional
            For the units that have survived to this age: their mean remaining life.

        Returns
        -------
        float, or an array for any list
            Infinite if the model has no finite mean.

        Examples
        --------
        >>> import analytic as an
        >>> round(an.fit([2, 4, 6], family="exponential").mean(), 5)
        4.0
        """
        if is_list(to, at):
            return np.array(
                [self.mean(point, to=one, age=age) for one, point in combinations(to, at)]
            )
        linear = mean_of(after(self._layout, age), self.parameters, at, to)
        return float(self._layout.family.backward(linear))

    def hazard(self, time: ArrayLike, at: Any = None) -> Array:
        """The rate of failure among the units that have survived to each time.

        Parameters
        ----------
        time : array_like
            The times.
        at : mapping or array_like, optional
            The covariates.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").hazard([1, 9]).round(4).tolist()
        [0.25, 0.25]
        """
        if (points := conditions(at)) is not None:
            return np.concatenate([np.atleast_1d(self.hazard(time, one)) for one in points])
        if not np.isfinite(y := self._layout.family.forward(np.asarray(time, dtype=float))).all():
            raise DataError("The hazard needs finite times, above 0 for lifetimes.")
        return np.exp(log_hazard(self._layout, self.parameters, y, at))

    def life_quantile_interval(
        self, prob: float = 0.5, at: At = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The Wald confidence interval of a life quantile, formed on the linear scale.

        Parameters
        ----------
        prob : float
            The share failed.
        at : mapping or array_like, optional
            The covariates.
        level : float
            The confidence level.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").life_quantile_interval(0.5)
        (0.894..., 8.596...)
        """
        require_probability("level", level)
        self._refuse_one_lot(at)
        centre, error = self._linear_quantile(prob, at)
        half = special.ndtri((1 + level) / 2) * error
        low, high = self._layout.family.backward(centre + np.r_[-half, half])
        return float(low), float(high)

    def likelihood_interval(
        self, quantity: str | float = 0.5, at: At = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The profile-likelihood interval of a parameter or of a life quantile.

        Parameters
        ----------
        quantity : str or float
            A name in `params`, or a life quantile's share failed.
        at : mapping or array_like, optional
            The covariates, for a life quantile.
        level : float
            The confidence level.

        Returns
        -------
        tuple of float
            An end that the data leave open is at the edge of the range: infinite, or 0.

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").likelihood_interval(0.5)
        (1.069..., 11.14...)
        """
        require_probability("level", level)
        layout = self._layout
        if isinstance(quantity, str):
            require_choice("parameter", quantity, self.params)
            if quantity not in layout.quantities:  # it is known
                return self.params[quantity], self.params[quantity]
            if isinstance(self._engine, LotLikelihood) and quantity == layout.names[-1]:
                signed = replace(self._engine, signed=True)  # so that it is smooth through 0
                low, high = profile_ends(signed, self._theta, lambda v: v[..., -1], level, (-1, 1))
                return max(low, 0.0), high
            value, link = layout.quantities[quantity].value, layout.quantities[quantity].link
            low, high = link.backward(
                np.array(self._profile(lambda v: link.forward(value(v)), level))
            )
        else:
            self._linear_quantile(quantity, at)  # for its checks
            self._refuse_one_lot(at)
            linear = self._profile(lambda v: layout.quantile(v, quantity, at), level)
            low, high = layout.family.backward(np.array(linear))
        return float(low), float(high)

    def _refuse_one_lot(self, at: At) -> None:
        if (lots := self.data._lots) is not None and lots.asked(at) is not None:
            raise DataError(
                f"The effect of one {lots.noun} is no parameter, and a confidence interval would "
                "leave out its uncertainty. Ask the posterior."
            )

    def _profile(
        self, function: Callable[[Array], Array], level: float, sides: Sequence[int] = (-1, 1)
    ) -> list[float]:
        """The ends of the profile-likelihood interval of any function of the parameters."""
        general = self._general
        return profile_ends(general, general.theta(self.parameters), function, level, sides)

    @cached_property
    def _general(self) -> GeneralLikelihood:
        if isinstance(self._engine, GeneralLikelihood):
            return self._engine
        return likelihood_about(self._layout, self.parameters)

    def reliability(self, time: ArrayLike, at: Any = None, *, age: float | None = None) -> Array:
        """The probability of surviving past each time.

        Parameters
        ----------
        time : array_like
            The times.
        at : mapping or array_like, optional
            The covariates.
        age : float, optional
            For the units that have survived to this age, with the times counted from then.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").reliability([0, 4]).round(4).tolist()
        [1.0, 0.3679]
        """
        if (points := conditions(at)) is not None:
            return np.concatenate(
                [np.atleast_1d(self.reliability(time, p, age=age)) for p in points]
            )
        layout, times = self._layout, np.asarray(time, dtype=float)
        if (aged := after(layout, age)) is not layout:
            return np.exp(log_survival(aged, self.parameters, layout.family.forward(times), at))
        with np.errstate(all="ignore"):
            return np.exp(layout.model.log_sf(times, **layout.values_at(self.parameters, at)))

    def parts(self, prob: float = 0.1, at: At = None) -> dict[str, Part]:
        """Each failure mode's or population's share, and the life if it were designed out.

        Parameters
        ----------
        prob : float
            The share failed by that life.
        at : mapping or array_like, optional
            The covariates.

        Returns
        -------
        dict
            A `Part` by name; "1" and "2" where the data do not name them.

        Examples
        --------
        >>> import analytic as an
        >>> data = an.Observations([1, 2, 3, 4], mode=["seal", "shaft", "shaft", "shaft"])
        >>> an.fit(data, "exponential", model="competing").parts(0.5)["shaft"].life_without
        6.931...
        """
        require_probability("The quantile's probability", prob)
        found = parts_of(self._layout, self.parameters, prob, at)
        return {name: Part(float(share), float(life)) for name, (share, life) in found.items()}

    def membership(self) -> dict[str, Array]:
        """Each row's probability of belonging to each population, or of failing by each mode.

        Returns
        -------
        dict
            An array for each population or mode; under "limited", "can fail" and "cannot fail".

        Examples
        --------
        >>> import analytic as an
        >>> hours = [1, 2, 2.5, 3, 4, 90, 96, 100, 103, 108]
        >>> an.fit(hours, model="mixture").membership()["1"].round().tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        """
        return membership_of(self._layout, self.parameters)

    def without(self, rows: ArrayLike, *, whole: bool = False) -> "Fit":
        """The same model, fitted again without some rows.

        Parameters
        ----------
        rows : array_like
            Row numbers, which count from 1, or a mask.
        whole : bool
            Whether a row with a count loses all its units, or one.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([1, 2, 3, 50, 60], family="normal").without([4, 5]).coef.round(6).tolist()
        [2.0]
        """
        return Fit._at(*maximum_of(self._layout.afresh(self.data.without(rows, whole=whole))))

    def _linear_quantile(self, prob: float, at: At) -> tuple[float, float]:
        """A life quantile on the linear scale, and its standard error there."""
        require_probability("The quantile's probability", prob)
        values = self._layout.quantile(self._neighbours(), prob, at)
        return float(values[0]), self._error(values)

    @cached_property
    def _slope_step(self) -> float:
        """Longer where values or covariates far from 0 leave a small step to their rounding."""
        slopes = self._engine.jacobian(self._theta)[self._layout.free]
        with np.errstate(all="ignore"):
            roundings = np.diag(np.spacing(np.abs(self.parameters[self._layout.free])))
            moves = np.linalg.cholesky(self._information).T @ np.linalg.solve(slopes, roundings)
        return float(np.clip(np.abs(moves).max() ** (1 / 3), _SLOPE_STEP, 1))

    def _neighbours(self) -> Array:
        """The estimate, then a small step each way along each of its uncorrelated directions."""
        steps = np.zeros((self._engine.free, len(self._theta)))
        root = np.linalg.inv(np.linalg.cholesky(self._information))
        steps[:, : len(root)] = self._slope_step * root
        return self._engine.parameters(self._theta + np.vstack([0 * steps[0], steps, -steps]))

    def _error(self, values: Array) -> float:
        """The standard error of a quantity, from its values at the `_neighbours`."""
        up, down = np.split(values[1:], 2)
        with np.errstate(invalid="ignore"):
            return float(
                np.nan_to_num(np.linalg.norm(up - down) / (2 * self._slope_step), nan=np.inf)
            )

    def _records(self) -> Any:
        rows = self._table().rows
        return [
            {"parameter": n, "estimate": v, "std_error": 0.0 if e == "fixed" else e}
            for n, v, e in rows
        ]

    def _table(self) -> Table:
        layout, named = self._layout, self._layout.named(self._neighbours())
        names = [*layout.names, *(["shape"] if layout.has_kernel and self.shape else [])]
        if not layout.has_kernel:
            names = list(layout.shown)
        params = self.params
        rows = [
            (name, params[name], self._error(named[name]) if name in named else "fixed")
            for name in names
        ]
        on_logs = layout.family.logarithmic and set(self.data.terms) <= set(names)
        scale = f", coefficients on log {self.data._words.value}" if on_logs else ""
        return Table(
            f"Maximum likelihood fit: {layout.title}{scale}",
            ["parameter", "estimate", "std. error"],
            rows,
            [f"Log-likelihood {number(self.loglik, 6)}, AIC {number(self.aic, 6)}."],
        )
