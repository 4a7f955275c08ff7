"""What every posterior offers, whatever computed it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.display import Printed, Table, datum
from analytic.errors import DataError, require_choice, require_probability
from analytic.links import POSITIVE, Link
from analytic.models.families import Family
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.posterior.mapping import Draws
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.quantities import place, quantile_name
from analytic.posterior.summary import Summary, summarize
from analytic.types import Array, At, Seed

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
        """How far an approximation can be trusted: "misfit", "effective_size" or "pareto_k"."""
        return {}

    @property
    def _family(self) -> Family:
        return self._layout.family

    def __getitem__(self, name: str) -> Marginal:
        if name not in self._marginals:
            require_choice("quantity", name, self._layout.quantities)
            self._marginals[name] = self._parameter(name)._named(name)
        return self._marginals[name]

    def life_quantile(self, prob: float = 0.5, at: At = None) -> Marginal:
        """The posterior of the time by which a share has failed.

        Parameters
        ----------
        prob : float
            The share failed, between 0 and 1.
        at : dict or sequence, optional
            The covariates, by name or in order.

        Returns
        -------
        Marginal

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([2, 4, 6], family="exponential").life_quantile(0.1)
        B10 life: median 0.4728, 95% HPD 0.1112 to 1.558, equal-tailed 0.1750 to 2.044
        """
        require_probability("The quantile's probability", prob)
        if (key := f"{prob!r} quantile at {_exactly(at)}") not in self._marginals:
            marginal = self._quantile(prob, at)._map(self._family.backward)
            name = quantile_name(self.data, self._family, prob, self._covariates(at))
            self._marginals[key] = marginal._named(name + self._layout.qualifier(at))
        return self._marginals[key]

    def reliability(self, time: float, at: At = None) -> Marginal:
        """The posterior of the probability of surviving past a time.

        Parameters
        ----------
        time : float
            The age.
        at : dict or sequence, optional
            The covariates, by name or in order.

        Returns
        -------
        Marginal

        Examples
        --------
        >>> import analytic as an
        >>> round(an.posterior([2, 4, 6], family="exponential").reliability(1).median, 3)
        0.8
        """
        y = self._family.forward(time)
        if np.ndim(y) or not np.isfinite(y):
            raise DataError(f"Reliability needs one finite time, above 0 for lifetimes: {time}.")
        if (key := f"reliability({time!r}) at {_exactly(at)}") not in self._marginals:
            name = f"reliability({datum(time)}){place(self._covariates(at))}"
            name += self._layout.qualifier(at)
            self._marginals[key] = self._reliability(float(y), at)._named(name)
        return self._marginals[key]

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


def _exactly(at: At) -> str:
    return repr(at.tolist() if hasattr(at, "tolist") else at)  # type: ignore[union-attr]
