"""What every posterior offers, whatever computed it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from analytic.asking import combinations, is_list
from analytic.data.observations import Observations
from analytic.display import Printed, Table
from analytic.errors import DataError, Undefined, require_choice
from analytic.models.families import Family
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.posterior.conversion import converted
from analytic.posterior.curve import Curve
from analytic.posterior.joint import Joint, Source
from analytic.posterior.mapping import with_source
from analytic.posterior.marginal import SCORES, Marginal, direction, from_sample, from_table
from analytic.posterior.summary import Summary, summarize
from analytic.questions.asked import as_asked
from analytic.questions.base import Question
from analytic.questions.effects import Coefficients, Stepped
from analytic.questions.hazard import Hazard
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.naming import place
from analytic.questions.parameters import LotEffect, Named
from analytic.questions.prediction import Prediction, linear_time
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Array, At, Seed

_FEWER, _FEWEST = 16_000, 3000  # draws for a quantity that takes a search or an integral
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

    layout: Predictor

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, in closed form"
    _faithful: ClassVar[bool] = True  # whether its draws follow its marginals

    @property
    def data(self) -> Observations:
        """The data."""
        return self.layout.data

    @property
    def family(self) -> str:
        """The family's name; for a model of your own, the model's."""
        return self.layout.family_name

    @property
    def names(self) -> tuple[str, ...]:
        """The usual names of the parameters."""
        return self.layout.shown

    @property
    def diagnostics(self) -> dict[str, float]:
        """An approximation's "normal_error", "effective_size" or "pareto_k"."""
        return {}

    @property
    def _family(self) -> Family:
        return self.layout.family

    def __getitem__(self, name: str) -> Marginal:
        return self.ask(Named(name))

    def ask(self, function: Callable[[Any], Any] | Question) -> Marginal:
        """The posterior of any function of the model's predictions and parameters.

        Parameters
        ----------
        function : callable
            It receives a model with `life_quantile`, `reliability`, `mean`, `hazard` and
            `model[name]`. Each gives an array with a value for every draw, and so must it.

        Returns
        -------
        Marginal

        Examples
        --------
        >>> import analytic as an
        >>> post = an.posterior([2, 4, 6], family="exponential")
        >>> round(post.ask(lambda model: model.reliability(1) ** 2).median, 2)  # two in series
        0.64
        """
        question, layout = as_asked(function), self.layout
        # Another function may give another answer tomorrow, so only these are kept.
        kept = self._marginals if isinstance(question, Prediction | Named) else {}
        if question.key not in kept:
            name = question.name(layout)
            try:
                found = self._answer(question)
            except Undefined as error:
                raise error.of(name) from None
            joint = Joint.of(self._source, partial(question.value, layout), question.cost(layout))
            kept[question.key] = found.named(name).tied(joint)
        return kept[question.key]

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
        return self.ask(Quantile(prob, at=at, age=age))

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
        return self.ask(Reliability(time, at=at, age=age))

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
        return self.ask(Mean(to, at=at, age=age))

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
        return self.ask(Hazard(time, at=at))

    def _certain_at_zero(self, time: float, at: At, age: float | None) -> Marginal:
        """So that a curve may start at 0."""
        if time == 0 and self._family.logarithmic:
            return Marginal(f"reliability(0){place(at)}", lambda z: np.ones(np.shape(z)))
        return self.reliability(time, at, age=age)

    def to_arviz(self, draws: int = 1000, chains: int = 4, seed: Seed = 0) -> Any:
        """Independent draws with their pointwise log-likelihood and log prior, for ArviZ's tools.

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
        layout, rng = self.layout, np.random.default_rng(seed)
        if not isinstance(layout, Layout):
            raise DataError("These draws came from a sampler: give those to ArviZ.")
        batches = np.array_split(self._source.draw(chains * draws, seed), 1 + chains * draws // 250)
        batches = [layout.completed(batch, rng) for batch in batches]
        count = self.data.count
        loglik = np.vstack(
            [np.where(count > 0, layout.unit_logliks(b), 0) * count for b in batches]
        )
        vectors = np.vstack(batches).reshape(chains, draws, -1)
        return converted(layout, vectors, loglik, self._log_priors(vectors))

    def _log_priors(self, vectors: Array) -> dict[str, Array] | None:
        """The log density of each prior that is not flat, by name; None if they are unknown."""
        return None if self.method in ("draws", "mcmc") else {}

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
        if not isinstance(layout := self.layout, LotLayout):
            raise DataError("These data have no lots: give lot=, or (1|lot) in a formula.")
        effects = layout.effects_in(self._completed).T
        return {
            label: from_sample(one, None, len(one))
            .named(f"{layout.lots.noun} {label}")
            .tied(Joint.of(self._source, partial(LotEffect(label).value, layout), 1))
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
            [self.layout.completed(self.sample_vectors(250, rng), rng) for _ in range(batches)]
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
        return with_source(self.layout.named(self._source.draw(size, seed)), self.layout)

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
        title = f"Posterior ({self.layout.title}; {self._how})"
        return summarize(title, (self[name] for name in names), prob, self._notes())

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

    # A subclass gives `sample_vectors` or `cloud`. The rest it overrides where it knows better.

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of the model's parameter vector, a row each."""
        raise NotImplementedError

    @cached_property
    def cloud(self) -> tuple[Array, Array | None, float]:
        """Draws of the parameter vector, their weights and their effective number."""
        return self.sample_vectors(100_000, np.random.default_rng(0)), None, 100_000

    @cached_property
    def _source(self) -> Source:
        return Source(self.sample_vectors, self._marginal, self._faithful)

    def _answer(self, question: Question) -> Marginal:
        layout = self.layout
        linear = self._marginal(partial(question.linear, layout), question.cost(layout))
        return linear.map(question.link(layout).backward)

    def _marginal(self, function: Callable[[Array], Array], cost: int) -> Marginal:
        """The posterior of any function of the parameter vector."""
        vectors, weights, size = self.affordable(cost)
        with np.errstate(all="ignore"):
            values = function(vectors)
        return from_sample(values, weights, size)

    def affordable(self, cost: int) -> tuple[Array, Array | None, float]:
        """The cloud, thinned for a quantity that takes so many searches or integrals."""
        (vectors, weights, size), layout = self.cloud, self.layout
        step = -(-len(vectors) * cost * layout.cost * self._family.errors.cost // _FEWER)
        step = int(np.clip(step, 1, max(len(vectors) // _FEWEST, 1)))
        step -= 1 - step % 2  # an odd one takes both of the draws that mirror each other
        if step == 1:
            return self.cloud
        kept = None if weights is None else weights[::step]
        return vectors[::step], kept, min(size, len(vectors)) / step


@dataclass(frozen=True, repr=False, eq=False)
class LocationScalePosterior(Posterior):
    """One population under the default priors, where marginals have formulas of their own."""

    layout: Layout

    def _sigma(self) -> Marginal:
        raise NotImplementedError

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        """The posterior of x·β, or of the `prob` quantile about it."""
        raise NotImplementedError

    def _reliability(self, y: float, at: At) -> Marginal | None:
        return None

    def _answer(self, question: Question) -> Marginal:
        return self._in_closed_form(question) or super()._answer(question)

    def _in_closed_form(self, question: Question) -> Marginal | None:
        layout, family = self.layout, self._family
        if isinstance(question, Named):
            return self._parameter(question.parameter)
        if isinstance(question, Coefficients) and len(question.weights) == len(self.data.terms):
            return self._linear(np.array(question.weights), None)
        if isinstance(question, Stepped) and (entry := self._in_closed_form(question.coefficient)):
            return entry.map(lambda value: family.backward(question.step * value))
        if not isinstance(question, Prediction) or not question.is_direct(layout):
            return None
        if isinstance(question, Reliability):
            return self._reliability(float(linear_time(layout, question.time)), question.at)
        if isinstance(question, Quantile):
            linear = self._linear(self.data.design_row(question.at), question.prob)
            return linear.map(family.backward)
        if isinstance(question, Mean) and question.is_median(layout):
            return self._linear(self.data.design_row(question.at), 0.5)
        if isinstance(question, StandardDeviation) and family.name == "normal":
            return None if family.sigma else self._sigma()
        return None

    def _marginal(self, function: Callable[[Array], Array], cost: int) -> Marginal:
        """With one unknown, a function that rises or falls with it needs no draws."""
        if self.layout.free.sum() == 1:
            locations = self._linear(np.ones(1), None)._at(SCORES)
            with np.errstate(all="ignore"):
                values = function(np.c_[locations, np.full(len(SCORES), self._family.sigma)])
            if np.isfinite(values).all() and (way := direction(values)):
                return from_table("", values[::way], np.inf)
        return super()._marginal(function, cost)

    def _parameter(self, name: str) -> Marginal | None:
        require_choice("quantity", name, self.layout.quantities)
        if name == "scale" and self._family.location_name == "mean":  # it needs both parameters
            return None
        quantity, size = self.layout.quantities[name], len(self.layout.names)
        is_spread = quantity.column == size - 1
        entry = (
            self._sigma() if is_spread else self._linear(np.eye(size - 1)[quantity.column], None)
        )

        def value(entries: Array) -> Array:
            return quantity.value(np.repeat(np.asarray(entries)[..., None], size, axis=-1))

        return entry.map(value, falling=bool(value(np.array(2.0)) < value(np.array(1.0))))

    def _survival(self, residual: Marginal) -> Marginal:
        return residual.map(lambda u: self._family.survival(u, None), falling=True)


def as_posterior(result: Any) -> Any:
    """The result of `bayesmodels.laplace` as a `Posterior`; anything else as it is."""
    return result.as_posterior() if hasattr(result, "as_posterior") else result


def _curve(name: str, one: Callable[[Any, At], Marginal], value: Any, at: Any) -> Curve:
    pairs = list(combinations(value, at))
    asked = ({**(point if isinstance(point, Mapping) else {}), name: v} for v, point in pairs)
    return Curve(tuple(one(v, point) for v, point in pairs), tuple(asked))
