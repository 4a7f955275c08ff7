"""What every posterior offers, whatever computed it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from analytic.asking import combinations, is_list
from analytic.data.observations import Observations
from analytic.display import Printed, Table, datum
from analytic.errors import DataError, require_choice, require_probability
from analytic.links import POSITIVE, Link
from analytic.models.families import Family
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.models.summaries import after, log_hazard, mean_of
from analytic.posterior.conversion import converted
from analytic.posterior.curve import Curve
from analytic.posterior.mapping import Draws
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.quantities import place, quantile_name
from analytic.posterior.summary import Summary, summarize
from analytic.types import Array, At, Seed

_FEWER = 16_000  # draws for a quantity that takes a search or an integral
_MOST_EFFECTS = 8000  # lots times batches of draws


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Printed):
    """A joint posterior. `posterior[name]` is the `Marginal` of one quantity.

    The names are those of the model's parameters: for one population the coefficients, "sigma" and,
    where there is one, "shape". Without covariates there are also "mu" (normal, lognormal),
    "scale", "rate" (Weibull, exponential) and "mean" (gamma).

    Attributes
    ----------
    names : tuple of str
        The usual quantities.
    method : str
        How it was computed.
    diagnostics : dict
        How far an approximation can be trusted.

    Examples
    --------
    >>> import analytic as an
    >>> an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    Posterior (normal; exact, in closed form)
      quantity  median          95% HPD  95% equal-tailed
      --------  ------  ---------------  ----------------
      mu         10.00   9.054 to 10.95    9.054 to 10.95
      sigma     0.6693  0.2608 to 1.753   0.3367 to 2.216
    """

    _layout: Predictor

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, in closed form"

    @property
    def data(self) -> Observations:
        """The data."""
        return self._layout.data

    @property
    def family(self) -> str:
        """The family's name; for a model of your own, the model's."""
        return self._layout.family_name

    @property
    def names(self) -> tuple[str, ...]:
        """The usual names of the parameters."""
        return self._layout.shown

    @property
    def diagnostics(self) -> dict[str, float]:
        """An approximation's "normal_error", "effective_size" or "pareto_k"."""
        return {}

    @property
    def _family(self) -> Family:
        return self._layout.family

    def __getitem__(self, name: str) -> Marginal:
        if name not in self._marginals:
            require_choice("quantity", name, self._layout.quantities)
            self._marginals[name] = self._parameter(name)._named(name)
        return self._marginals[name]

    def life_quantile(self, prob: Any = 0.5, at: Any = None, *, age: float | None = None) -> Any:
        """The posterior of the time by which a share has failed.

        Parameters
        ----------
        prob : float or list
            The share failed, between 0 and 1.
        at : dict or sequence, optional
            The covariates, by name or in order. For several conditions give a list of dicts, or a
            dict with lists. With lots, name one, or "new"; by default all future lots count.
        age : float, optional
            For the units that have survived to this age: their remaining life.

        Returns
        -------
        Marginal, or a Curve for any list

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([2, 4, 6], family="exponential").life_quantile(0.1)
        B10 life: median 0.4728, 95% HPD 0.1112 to 1.558, equal-tailed 0.1750 to 2.044
        """
        if is_list(prob, at):
            return _curve("prob", partial(self.life_quantile, age=age), prob, at)
        require_probability("The quantile's probability", prob)
        aged = after(self._layout, age)

        def marginal() -> Marginal:
            if aged is self._layout:
                return self._quantile(prob, at)._map(self._family.backward)
            return self._costly(lambda v: aged.quantile(v, prob, at), at)._map(
                self._family.backward
            )

        return self._kept(quantile_name(self.data, self._family, prob), prob, at, age, marginal)

    def reliability(self, time: Any, at: Any = None, *, age: float | None = None) -> Any:
        """The posterior of the probability of surviving past a time.

        Parameters
        ----------
        time : float or list
            The age; with `age`, the further time.
        at : dict or sequence, optional
            As in `life_quantile`.
        age : float, optional
            For the units that have survived to this age.

        Returns
        -------
        Marginal, or a Curve for any list

        Examples
        --------
        >>> import analytic as an
        >>> round(an.posterior([2, 4, 6], family="exponential").reliability(1).median, 3)
        0.8
        """
        if is_list(time, at):
            return _curve("time", partial(self._certain_at_zero, age=age), time, at)
        y, aged = self._linear_time(time), after(self._layout, age)

        def marginal() -> Marginal:
            if aged is self._layout:
                return self._reliability(y, at)
            odds = self._costly(lambda vectors: aged.log_odds(vectors, y, at), at)
            return odds._map(lambda v: special.expit(-v), falling=True)

        return self._kept(f"reliability({datum(time)})", time, at, age, marginal)

    def mean(self, at: Any = None, *, to: Any = None, age: float | None = None) -> Any:
        """The posterior of the mean life, or of the mean value.

        Its median and intervals are finite even where its own posterior mean is not. Under a model
        without a finite mean, such as a limited share failing, all are infinite: restrict it.

        Parameters
        ----------
        at : dict or sequence, optional
            As in `life_quantile`.
        to : float or list, optional
            Restrict it: the mean of the lesser of the life and this time.
        age : float, optional
            For the units that have survived to this age: their mean remaining life.

        Returns
        -------
        Marginal, or a Curve for any list

        Examples
        --------
        >>> import analytic as an
        >>> round(an.posterior([2, 4, 6], family="exponential").mean().median, 1)
        4.5
        """
        if is_list(to, at):
            return _curve("to", lambda limit, point: self.mean(point, to=limit, age=age), to, at)
        aged = after(self._layout, age)

        def marginal() -> Marginal:
            if to is None and isinstance(aged, Layout) and aged.is_symmetric:
                return self._quantile(0.5, at)
            return self._costly(lambda v: mean_of(aged, v, at, to), at)._map(self._family.backward)

        return self._kept("mean" if to is None else f"mean to {datum(to)}", to, at, age, marginal)

    def hazard(self, time: Any, at: Any = None) -> Any:
        """The posterior of the rate of failure, among the units that have survived to a time.

        Parameters
        ----------
        time : float or list
            The age.
        at : dict or sequence, optional
            As in `life_quantile`.

        Returns
        -------
        Marginal, or a Curve for any list

        Examples
        --------
        >>> import analytic as an
        >>> round(an.posterior([2, 4, 6], family="exponential").hazard(1).median, 2)
        0.22
        """
        if is_list(time, at):
            return _curve("time", self.hazard, time, at)
        y = self._linear_time(time)

        def marginal() -> Marginal:
            return self._costly(lambda v: log_hazard(self._layout, v, y, at), at)._map(np.exp)

        return self._kept(f"hazard({datum(time)})", time, at, None, marginal)

    def _certain_at_zero(self, time: float, at: At, age: float | None) -> Marginal:
        """So that a curve may start at 0."""
        if time == 0 and self._family.logarithmic:
            return Marginal(f"reliability(0){place(at)}", lambda z: np.ones(np.shape(z)))
        return self.reliability(time, at, age=age)

    def _linear_time(self, time: float) -> float:
        if not np.isfinite(y := self._family.forward(time)):
            raise DataError(f"The time must be finite, and above 0 for lifetimes: {time}.")
        return float(y)

    def _kept(
        self, name: str, value: Any, at: At, age: float | None, compute: Callable[[], Marginal]
    ) -> Marginal:
        if (key := f"{name} {value!r} {_exactly(at)} {age!r}") not in self._marginals:
            name += f" after {datum(age)}" if age else ""
            whom = place(self._covariates(at)) + self._layout.qualifier(at)
            self._marginals[key] = compute()._named(name + whom)
        return self._marginals[key]

    def to_arviz(self, draws: int = 1000, chains: int = 4, seed: Seed = 0) -> Any:
        """Independent draws with their pointwise log-likelihood, for `az.loo` and `az.compare`.

        Parameters
        ----------
        draws, chains : int
            The draws are per chain.
        seed : int or Generator
            The seed.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ takes. A row with a count has all its units' likelihood.

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([2, 4, 6], family="exponential").to_arviz().log_likelihood["y"].shape
        (4, 1000, 3)
        """
        layout, rng = self._layout, np.random.default_rng(seed)
        if not isinstance(layout, Layout):
            raise DataError("These draws came from a sampler: give those to ArviZ.")
        batches = np.array_split(self._sample(chains * draws, rng), 1 + chains * draws // 250)
        batches = [layout.completed(batch, rng) for batch in batches]
        count = self.data.count
        loglik = np.vstack(
            [np.where(count > 0, layout.unit_logliks(b), 0) * count for b in batches]
        )
        return converted(layout, np.vstack(batches).reshape(chains, draws, -1), loglik)

    def lot_effects(self) -> dict[str, Marginal]:
        """Each lot's shift in location from the typical lot, on the log scale for lifetimes.

        Returns
        -------
        dict
            A `Marginal` by the lot's name.

        Examples
        --------
        >>> import analytic as an
        >>> data = an.Observations([5.0, 5.2, 7.1, 6.9, 6.0, 6.1], lot=list("AABBCC"))
        >>> round(an.posterior(data, "normal").lot_effects()["B"].median)
        1
        """
        if not isinstance(layout := self._layout, LotLayout):
            raise DataError("These data have no lots: give lot=, or (1|lot) in a formula.")
        effects = layout.effects_in(self._completed).T
        return {
            label: from_sample(one, None, len(one))._named(f"{layout.lots.noun} {label}")
            for label, one in zip(self.data.lots, effects, strict=True)
        }

    @cached_property
    def _completed(self) -> Array:
        """Draws that carry the effects of all the lots."""
        batches, rng = (
            np.clip(_MOST_EFFECTS // len(self.data.lots), 1, 16),
            np.random.default_rng(0),
        )
        return np.vstack(
            [self._layout.completed(self._sample(250, rng), rng) for _ in range(batches)]
        )

    def draws(self, size: int = 4000, seed: Seed = 0) -> dict[str, Array]:
        """Joint draws of every quantity, by name.

        Parameters
        ----------
        size : int
            How many.
        seed : int or Generator
            The seed.

        Returns
        -------
        dict of ndarray

        Examples
        --------
        >>> import analytic as an
        >>> sorted(an.posterior([2, 4, 6], family="weibull").draws(10))
        ['Intercept', 'rate', 'scale', 'shape', 'sigma']
        """
        vectors = self._sample(size, np.random.default_rng(seed))
        return Draws(self._layout.named(vectors), self._layout)

    def summary(self, prob: float = 0.95) -> Summary:
        """The median and both intervals of each quantity in `names`.

        Parameters
        ----------
        prob : float
            The intervals' probability.

        Returns
        -------
        Summary

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([0], family="normal", sigma=1).summary(0.5)["mu"].equal_tailed
        (-0.674..., 0.674...)
        """
        return self._summary(self.names, prob)

    def _summary(self, names: Iterable[str], prob: float = 0.95) -> Summary:
        title = f"Posterior ({self._layout.title}; {self._how})"
        return summarize(title, (self[name] for name in names), prob, self._notes())

    def _covariates(self, at: At) -> At:
        return at if self.data._lots is None else self.data._lots.beside(at)

    def _notes(self) -> list[str]:
        return []

    def _records(self) -> Any:
        return self.summary()._records()

    def _table(self) -> Table:
        return self.summary()._table()

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: the cached marginals hold closures, which cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _marginals(self) -> dict[str, Marginal]:
        return {}

    # A subclass gives `_sample` or `_cloud`. The rest it overrides where it knows better.

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of the model's parameter vector, a row each."""
        raise NotImplementedError

    @cached_property
    def _cloud(self) -> tuple[Array, Array | None, float]:
        """Draws of the parameter vector, their weights and their effective number."""
        return self._sample(100_000, np.random.default_rng(0)), None, 100_000

    def _marginal(self, function: Callable[[Array], Array], link: Link | None = None) -> Marginal:
        """The posterior of any function of the parameter vector, whose range is the link's."""
        values = function(self._cloud[0])
        if link == POSITIVE and (values > 0).all():
            return from_sample(np.log(values), *self._cloud[1:])._map(np.exp)
        return from_sample(values, *self._cloud[1:])

    def _costly(self, function: Callable[[Array], Array], at: At) -> Marginal:
        """The same, from fewer of the draws."""
        (vectors, weights, size), layout = self._cloud, self._layout
        step = -(-len(vectors) * layout.cost * self._family.errors.cost // _FEWER)
        step = int(np.clip(step, 1, max(len(vectors) // 3000, 1)))
        step -= 1 - step % 2  # an odd one takes both of the draws that mirror each other
        kept = None if weights is None else weights[::step]
        return from_sample(function(vectors[::step]), kept, min(size, len(vectors)) / step)

    def _parameter(self, name: str) -> Marginal:
        quantity = self._layout.quantities[name]
        with np.errstate(over="ignore"):
            return self._marginal(quantity.value, quantity.link)

    def _quantile(self, prob: float, at: At) -> Marginal:
        """On the linear scale."""
        return self._marginal(lambda vectors: self._layout.quantile(vectors, prob, at))

    def _reliability(self, y: float, at: At) -> Marginal:
        odds = self._marginal(lambda vectors: self._layout.log_odds(vectors, y, at))
        return odds._map(lambda v: special.expit(-v), falling=True)


@dataclass(frozen=True, repr=False, eq=False)
class LocationScalePosterior(Posterior):
    """One population under the default priors, where marginals have formulas of their own."""

    _layout: Layout

    def _sigma(self) -> Marginal:
        raise NotImplementedError

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        """The posterior of x·β, or of the `prob` quantile about it."""
        raise NotImplementedError

    def _parameter(self, name: str) -> Marginal:
        if name == "scale" and self._family.location_name == "mean":  # it needs both parameters
            return super()._parameter(name)
        quantity, size = self._layout.quantities[name], len(self._layout.names)
        is_spread = quantity.column == size - 1
        entry = (
            self._sigma() if is_spread else self._linear(np.eye(size - 1)[quantity.column], None)
        )

        def value(entries: Array) -> Array:
            return quantity.value(np.repeat(np.asarray(entries)[..., None], size, axis=-1))

        return entry._map(value, falling=bool(value(np.array(2.0)) < value(np.array(1.0))))

    def _quantile(self, prob: float, at: At) -> Marginal:
        return self._linear(self.data.design_row(at), prob)

    def _survival(self, residual: Marginal) -> Marginal:
        return residual._map(lambda u: self._family.survival(u, None), falling=True)


def _curve(name: str, one: Callable[[Any, At], Marginal], value: Any, at: Any) -> Curve:
    pairs = list(combinations(value, at))
    asked = ({**(point if isinstance(point, Mapping) else {}), name: v} for v, point in pairs)
    return Curve(tuple(one(v, point) for v, point in pairs), tuple(asked))


def _exactly(at: At) -> str:
    return repr(at.tolist() if hasattr(at, "tolist") else at)  # type: ignore[union-attr]
