"""The maximum likelihood fit of any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.asking import combinations, conditions, is_list
from analytic.data.observations import Observations
from analytic.display import Printed, Table, number
from analytic.errors import DataError, Undefined, require_choice, require_probability
from analytic.fitting.engines import Engine, maximum_of
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import GeneralLikelihood
from analytic.fitting.newton import Maximum
from analytic.fitting.over_lots import LotLikelihood, likelihood_about
from analytic.fitting.profile import profile_ends
from analytic.models.layout import Layout
from analytic.models.parts import Part, membership_of, part_names
from analytic.questions.asked import as_asked, as_question
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.hazard import Hazard
from analytic.questions.mean import Mean
from analytic.questions.parameters import Named, PartShare
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.sizes import PLENTY
from analytic.types import Array, At

_SLOPE_STEP = 1e-4  # of the differences that give a quantity's gradient, in standard errors
_BOTH = (LOWER, UPPER)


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
    engine: Engine
    theta: Array
    information: Array

    @classmethod
    def _at(cls, engine: Engine, found: Maximum, method: str) -> Self:
        theta, information = found.theta[0], found.information[0]
        jacobian, parameters = engine.jacobian(theta), engine.parameters(theta)
        covariance = jacobian @ np.linalg.solve(information, jacobian.T)
        parameters.flags.writeable = covariance.flags.writeable = False
        loglik = engine.on_data_scale(found.value[0])
        return cls(parameters, covariance, loglik, method, engine, theta, information)

    @property
    def layout(self) -> Layout:
        """The model, laid over the data."""
        return self.engine.layout

    @property
    def likelihood(self) -> Likelihood:
        """The kernel's likelihood, for what only one plain population supports."""
        if not isinstance(self.engine, Likelihood):
            raise DataError(f"That is not available for the {self.layout.title} model.")
        return self.engine

    @property
    def data(self) -> Observations:
        """The data that were fitted."""
        return self.engine.data

    @property
    def family(self) -> str:
        """The family's name; for a model of your own, the model's."""
        return self.layout.family_name

    @property
    def model(self) -> str:
        """The model's name."""
        return self.layout.model.name

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, under each of its usual names."""
        layout = self.layout
        named = dict(zip(layout.names, self.parameters, strict=True)) | layout.named(
            self.parameters
        )
        if layout.has_kernel and self.shape is not None:
            named["shape"] = self.shape
        return {name: float(value) for name, value in named.items()}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self.layout.names[self.layout.location.columns]

    @property
    def coef(self) -> Array:
        """The coefficients, intercept first; for lifetimes, on the natural log of time."""
        return self.parameters[self.layout.location.columns]

    @property
    def se(self) -> Array:
        """The standard errors of the coefficients."""
        return np.sqrt(np.diag(self.covariance)[self.layout.location.columns])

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
        if "sigma" not in self.layout.names:
            raise AttributeError(f"The {self.layout.title} model has no single sigma: see params.")
        return self.layout.names.index("sigma")

    @property
    def shape(self) -> float | None:
        """1/σ for the Weibull and log-logistic, 1/σ² for the gamma, and otherwise None."""
        layout = self.layout
        if "shape" in layout.names:
            return float(self.parameters[layout.names.index("shape")])
        own = layout.model._options and not layout.model._warps_time
        power = layout.family.shape_power if own else None
        return self.sigma**power if power and "sigma" in layout.names else None

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.engine.free - 2 * self.loglik

    def ask(self, function: Callable[[Any], Any] | Question) -> float:
        """The estimate of any function of the model's predictions and parameters.

        Parameters
        ----------
        function : callable
            As in `Posterior.ask`. `likelihood_interval` takes it too.

        Returns
        -------
        float

        Examples
        --------
        >>> import analytic as an
        >>> fit = an.fit([2, 4, 6], family="exponential")
        >>> round(fit.ask(lambda model: model.reliability(2) ** 2), 4)  # two in series
        0.3679
        """
        return float(self._values(as_asked(function)))

    def _values(self, question: Question) -> Array:
        """A prediction may have an array of times."""
        if np.isnan(values := question.value(self.layout, self.parameters)).any():
            raise Undefined(None, question.name(self.layout))
        return values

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
        return self.ask(Quantile(prob, at=at, age=age))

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
        return self.ask(Mean(to, at=at, age=age))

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
        if not np.isfinite(self.layout.family.forward(times := np.asarray(time, float))).all():
            raise DataError("The hazard needs finite times, above 0 for lifetimes.")
        return self._values(Hazard(times, at=at))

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
        question = self._of_all_lots(Quantile(prob, at=at))
        half = special.ndtri((1 + level) / 2) * self.standard_error(question)
        centre = question.linear(self.layout, self.parameters)
        with np.errstate(invalid="ignore"):
            low, high = question.backward(self.layout, centre + np.r_[-half, half])
        return float(low), float(high)

    def likelihood_interval(
        self, quantity: Any = 0.5, at: At = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The profile-likelihood interval of a parameter, a life quantile or any function.

        Parameters
        ----------
        quantity : str, float or callable
            A name in `params`, a life quantile's share failed, or a function as `ask` takes.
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
        if isinstance(quantity, str):
            require_choice("parameter", quantity, self.params)
            if quantity not in self.layout.quantities:  # it is known
                return self.params[quantity], self.params[quantity]
        low, high = self._profile(self._of_all_lots(as_question(quantity, at)), level, _BOTH)
        return low, high

    def _of_all_lots(self, question: Question) -> Question:
        lots = self.data.grouping
        for one in () if lots is None else question.predictions(self.layout, self.parameters):
            if lots is not None and lots.asked(one.at) is not None:
                raise DataError(
                    f"The effect of one {lots.noun} is no parameter, and a confidence interval "
                    "would leave out its uncertainty. Ask the posterior."
                )
        return question

    def likelihood_ends(
        self, question: Question, level: float, sides: Sequence[int] = _BOTH
    ) -> list[float]:
        """Of the likelihood interval. With plenty of failures the profile is its own parabola."""
        if np.count_nonzero(self.data.failed) <= PLENTY:
            return self._profile(question, level, sides)
        half = special.ndtri((1 + level) / 2) * self.standard_error(question)
        ends = question.linear(self.layout, self.parameters) + half * np.array(sides)
        return question.backward(self.layout, ends).tolist()

    def _profile(self, question: Question, level: float, sides: Sequence[int]) -> list[float]:
        layout, general = self.layout, self._general
        if isinstance(general, LotLikelihood) and question.key == Named(layout.names[-1]).key:
            signed = replace(general, signed=True)  # so that it is smooth through 0
            ends = profile_ends(signed, self.theta, lambda v: v[..., -1], level, sides)
            return [max(end, 0.0) for end in ends]
        linear = partial(question.linear, layout)
        linear(self.parameters)  # it may refuse
        ends = profile_ends(general, general.theta(self.parameters), linear, level, sides)
        return question.backward(layout, np.array(ends)).tolist()

    @cached_property
    def _general(self) -> GeneralLikelihood:
        if isinstance(self.engine, GeneralLikelihood):
            return self.engine
        return likelihood_about(self.layout, self.parameters)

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
        times = np.asarray(time, dtype=float)  # as a list they may begin at 0
        values = self._values(Reliability(np.atleast_1d(times), at=at, age=age))
        return values.reshape(times.shape)[()]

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
        names = part_names(self.layout, self.parameters)
        return {
            name: Part(
                self.ask(PartShare(name, at)),
                self.ask(Quantile(prob, at=at).without(name, names)),
            )
            for name in names
        }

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
        return membership_of(self.layout, self.parameters)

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
        return Fit._at(*maximum_of(self.layout.afresh(self.data.without(rows, whole=whole))))

    def standard_error(self, question: Question) -> float:
        """On the scale of its link."""
        return self._error(question.linear(self.layout, self.neighbours()))

    @cached_property
    def _slope_step(self) -> float:
        """Longer where values or covariates far from 0 leave a small step to their rounding."""
        slopes = self.engine.jacobian(self.theta)[self.layout.free]
        with np.errstate(all="ignore"):
            roundings = np.diag(np.spacing(np.abs(self.parameters[self.layout.free])))
            moves = np.linalg.cholesky(self.information).T @ np.linalg.solve(slopes, roundings)
        return float(np.clip(np.abs(moves).max() ** (1 / 3), _SLOPE_STEP, 1))

    def neighbours(self) -> Array:
        """The estimate, then a small step each way along each of its uncorrelated directions."""
        steps = np.zeros((self.engine.free, len(self.theta)))
        root = np.linalg.inv(np.linalg.cholesky(self.information))
        steps[:, : len(root)] = self._slope_step * root
        return self.engine.parameters(self.theta + np.vstack([0 * steps[0], steps, -steps]))

    def _error(self, values: Array) -> float:
        """The standard error of a quantity, from its values at the `neighbours`."""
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
        layout, named = self.layout, self.layout.named(self.neighbours())
        names = [*layout.names, *(["shape"] if layout.has_kernel and self.shape else [])]
        if not layout.has_kernel:
            names = list(layout.shown)
        params = self.params
        rows = [
            (name, params[name], self._error(named[name]) if name in named else "fixed")
            for name in names
        ]
        on_logs = layout.family.logarithmic and set(self.data.terms) <= set(names)
        scale = f", coefficients on log {self.data.words.value}" if on_logs else ""
        return Table(
            f"Maximum likelihood fit: {layout.title}{scale}",
            ["parameter", "estimate", "std. error"],
            rows,
            [f"Log-likelihood {number(self.loglik, 6)}, AIC {number(self.aic, 6)}."],
        )
