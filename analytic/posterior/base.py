"""What every posterior offers, whatever computed it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from analytic.display import Printed, Table, datum
from analytic.errors import DataError, require_choice
from analytic.families import Family
from analytic.observations import Observations
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.quantities import aliases, displayed_names, place, quantile_name
from analytic.posterior.summary import Summary, summarize
from analytic.regression.fitting import LifeQuantile
from analytic.types import Array, At, Seed


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Printed):
    """A joint posterior. `posterior[name]` is the `Marginal` of one quantity.

    The names are those of the coefficients, "sigma" and, where there is one, "shape". Without
    covariates there are also "mu" (normal, lognormal), "scale", "rate" (Weibull, exponential)
    and "mean" (gamma). `names` lists the usual ones, and `diagnostics` says how far an
    approximation can be trusted.

    >>> import analytic as an
    >>> an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    Posterior (normal; exact, in closed form)
      quantity  median          95% HPD  95% equal-tailed
      --------  ------  ---------------  ----------------
      mu         10.00   9.054 to 10.95    9.054 to 10.95
      sigma     0.6693  0.2608 to 1.753   0.3367 to 2.216
    """

    data: Observations
    _family: Family

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, in closed form"

    @property
    def family(self) -> str:
        return self._family.name

    @property
    def names(self) -> tuple[str, ...]:
        return displayed_names(self.data, self._family)

    @property
    def diagnostics(self) -> dict[str, float]:
        return {}

    def __getitem__(self, name: str) -> Marginal:
        known = aliases(self.data, self._family)
        require_choice("quantity", name, [*known, *self.names])
        if name not in self._marginals:
            if alias := known.get(name):
                x = np.eye(len(self.data.terms))[alias.column]
                base = self._sigma() if alias.column == -1 else self._linear(x, None)
                marginal = base._map(alias.forward, alias.falling)
            else:  # the gamma's scale, which needs both parameters
                marginal = self._pushed(_log_gamma_scale(self._cloud[0]))._map(np.exp)
            self._marginals[name] = marginal._named(name)
        return self._marginals[name]

    def life_quantile(self, prob: float = 0.5, at: At = None) -> Marginal:
        """The posterior of the time by which a share `prob` has failed, at covariates `at`.

        >>> import analytic as an
        >>> an.posterior([2, 4, 6], family="exponential").life_quantile(0.1)
        B10 life: median 0.4728, 95% HPD 0.1112 to 1.558, equal-tailed 0.1750 to 2.044
        """
        quantile = LifeQuantile.of(self.data, self._family, prob, at)
        marginal = self._linear(quantile.x, prob)._map(self._family.backward)
        return marginal._named(quantile_name(self.data, self._family, prob, at))

    def reliability(self, time: float, at: At = None) -> Marginal:
        """The posterior of the probability of surviving past `time`, at covariates `at`.

        >>> import analytic as an
        >>> round(an.posterior([2, 4, 6], family="exponential").reliability(1).median, 3)
        0.8
        """
        y = self._family.forward(time)
        if np.ndim(y) or not np.isfinite(y):
            raise DataError(f"Reliability needs one finite time, above 0 for lifetimes: {time}.")
        marginal = self._reliability(self.data.design_row(at), float(y))
        return marginal._named(f"reliability({datum(time)}){place(at)}")

    def draws(self, size: int = 4000, seed: Seed = 0) -> dict[str, Array]:
        """Joint draws of every quantity, by name.

        >>> import analytic as an
        >>> sorted(an.posterior([2, 4, 6], family="weibull").draws(10))
        ['Intercept', 'rate', 'scale', 'shape', 'sigma']
        """
        return self._by_name(self._sample(size, np.random.default_rng(seed)))

    def summary(self, prob: float = 0.95) -> Summary:
        """The median and both intervals of each quantity in `names`.

        >>> import analytic as an
        >>> an.posterior([0], family="normal", sigma=1).summary(0.5)["mu"].equal_tailed
        (-0.674..., 0.674...)
        """
        return self._summary(self.names, prob)

    def _summary(self, names: Iterable[str], prob: float = 0.95) -> Summary:
        title = f"Posterior ({self.family}; {self._how})"
        return summarize(title, (self[name] for name in names), prob, self._notes())

    def _by_name(self, parameters: Array) -> dict[str, Array]:
        with np.errstate(over="ignore"):
            values = {
                name: alias.forward(parameters[..., alias.column])
                for name, alias in aliases(self.data, self._family).items()
            }
            if "scale" in self.names and "scale" not in values:
                values["scale"] = np.exp(_log_gamma_scale(parameters))
        return values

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
        """Draws of (β, σ), a row each."""
        raise NotImplementedError

    @cached_property
    def _cloud(self) -> tuple[Array, Array | None, float]:
        """Draws of (β, σ), their weights and their effective number."""
        return self._sample(100_000, np.random.default_rng(0)), None, 100_000

    def _pushed(self, values: Array) -> Marginal:
        return from_sample(values, *self._cloud[1:])

    def _sigma(self) -> Marginal:
        return self._pushed(np.log(self._cloud[0][:, -1]))._map(np.exp)

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        """The posterior of x·β, or of the `prob` quantile about it."""
        cloud = self._cloud[0]
        offset = 0 if prob is None else self._family.offset(prob, cloud[:, -1])
        return self._pushed(cloud[:, :-1] @ x + offset)

    def _reliability(self, x: Array, y: float) -> Marginal:
        cloud, family = self._cloud[0], self._family
        sigma = cloud[:, -1]
        residual = (y - cloud[:, :-1] @ x) / sigma
        if not family.errors.depends_on_sigma:
            return self._survival(self._pushed(residual))
        with np.errstate(all="ignore"):
            odds = family.errors.log_cdf(residual, sigma)[0]
            odds -= family.errors.log_sf(residual, sigma)[0]
        odds = np.nan_to_num(odds, nan=700).clip(-700, 700)
        return self._pushed(odds)._map(lambda v: 1 / (1 + np.exp(v)), falling=True)

    def _survival(self, residual: Marginal) -> Marginal:
        return residual._map(lambda u: self._family.survival(u, None), falling=True)


def _log_gamma_scale(parameters: Array) -> Array:
    return parameters[..., 0] + 2 * np.log(parameters[..., -1])
