"""What it takes to describe a model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.data.observations import Observations
from analytic.data.scheme import Rows, Values, log_observed, log_seen
from analytic.data.wording import Words
from analytic.models.families import FAMILIES, Family
from analytic.models.parameters import Block, Parameter, Quantity
from analytic.roots import root
from analytic.types import Array

FARTHEST = 700.0  # on the log scale, where a float ends; and in the log odds


@dataclass(frozen=True)
class Vocabulary:
    """The words in which the findings speak of a `Model`.

    Attributes
    ----------
    title : str
        Its name in a sentence, in which {name} and {family} are filled in.
    called : str or None
        The same with its article, from the {title}, where "the {title}" will not do.
    part : str or None
        What one of its `components` is. None if the findings are not to list them.
    share, without : str
        What a part has its {share} of the {units} in, and what it means to be rid of it.
    cures : str or None
        What is wrong with a simpler model, if this one mends it.
    remark : str or None
        What it says of the data in a few words, with parameters by name in braces.

    Examples
    --------
    >>> import analytic as an
    >>> an.Vocabulary(title="model of two suppliers", part="supplier").without
    'without it'
    """

    title: str = "{name}"
    called: str | None = None
    part: str | None = "population"
    share: str = "holds {share} of the {units}"
    without: str = "without it"
    cures: str | None = None
    remark: str | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """One population or failure mode of a `Model`.

    Attributes
    ----------
    model : Model
        Its own distribution of life.
    values : dict
        That model's parameters.
    share : array or None
        Of the units that belong to it. None for a failure mode, which competes with the others in
        every unit.

    Examples
    --------
    >>> import analytic as an
    >>> an.Component(an.Model(), {"scale": 2.0}, share=0.1).share
    0.1
    """

    model: "Model"
    values: Mapping[str, Any]
    share: Any = None


class Model:
    """A distribution of life, described so that everything else can be computed from it.

    Subclass it with `parameters`, `starts`, `log_pdf` and `log_sf`, and pass an instance as
    `model=` to `fit` or `posterior`. The functions take NumPy arrays that broadcast.

    Attributes
    ----------
    name : str
        For titles and messages.
    positive : bool
        Whether the values are lifetimes, above 0.
    vocabulary : Vocabulary
        The words for it and for its parts.

    Examples
    --------
    >>> import numpy as np, analytic as an
    >>> class Rayleigh(an.Model):
    ...     name = "Rayleigh"
    ...     def parameters(self, data):
    ...         return [an.Parameter("scale", lower=0, covariates=True)]
    ...     def starts(self, data):
    ...         return [{"scale": data.y.mean()}]
    ...     def log_pdf(self, time, scale):
    ...         return np.log(2 * time / scale**2) - (time / scale) ** 2
    ...     def log_sf(self, time, scale):
    ...         return -((time / scale) ** 2)
    >>> round(an.fit([1, 7], model=Rayleigh()).params["scale"], 6)
    5.0
    """

    name = "custom"
    positive = True
    vocabulary = Vocabulary()

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        """The model's parameters.

        Parameters
        ----------
        data : Observations
            The data, on which a parameter's range may depend.

        Returns
        -------
        sequence of Parameter
        """
        raise NotImplementedError

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        """Rough values to climb from. Give several if the likelihood may have several maxima.

        Parameters
        ----------
        data : Observations
            The data.

        Returns
        -------
        iterable of dict
            A value for each parameter; or for one with covariates, its coefficients.
        """
        raise NotImplementedError

    def log_pdf(self, time: Array, **values: Any) -> Array:
        """The logarithm of the density.

        Parameters
        ----------
        time : ndarray
            On the data's own scale.
        **values : ndarray
            The parameters, by name.

        Returns
        -------
        ndarray
        """
        raise NotImplementedError

    def log_sf(self, time: Array, **values: Any) -> Array:
        """The logarithm of the probability of surviving past `time`.

        Parameters
        ----------
        time : ndarray
            On the data's own scale.
        **values : ndarray
            The parameters, by name.

        Returns
        -------
        ndarray
        """
        raise NotImplementedError

    def log_cdf(self, time: Array, **values: Any) -> Array:
        """The logarithm of the probability of failing by `time`; by default from `log_sf`.

        Parameters
        ----------
        time : ndarray
            On the data's own scale.
        **values : ndarray
            The parameters, by name.

        Returns
        -------
        ndarray
        """
        return np.log(-np.expm1(self.log_sf(time, **values)))

    def quantile(self, prob: Any, **values: Any) -> Array:
        """The time by which a share `prob` has failed; by default by inverting `log_sf`.

        Parameters
        ----------
        prob : float or ndarray
            Between 0 and 1.
        **values : ndarray
            The parameters, by name.

        Returns
        -------
        ndarray
            Infinite where that share is never reached.
        """
        to_time: Any = np.exp if self.positive else np.sinh

        def excess(y: Array) -> Array:
            return log_hazard_ratio(self.log_sf(to_time(y), **values), prob)

        with np.errstate(all="ignore"):
            ends = np.array(-FARTHEST), np.array(FARTHEST)
            return np.where(excess(ends[1]) < 0, np.inf, to_time(root(excess, *ends)))

    def components(self, **values: Any) -> Mapping[str, Component]:
        """The populations or failure modes that the model is made of; by default none.

        From them come `Fit.parts`, `Fit.membership` and the findings on each.

        Parameters
        ----------
        **values : ndarray
            The parameters, by name.

        Returns
        -------
        dict
            A `Component` by name.
        """
        return {}

    # The rest is what the bundled models say of themselves besides.

    _is_plain = False  # one population of a family, for which there are closed forms
    _accelerates = False  # a change in the location moves every quantile as far
    _warps_time = False  # it bends the scale of time, so a coefficient is no ratio of lives
    _share_varies = False  # covariates may well decide its `share`, so the check tests for that
    _reads_modes = False  # its likelihood explains the failures' recorded modes too
    _several_maxima = False  # its likelihood has, as a rule, more than one
    _unbounded = False  # its likelihood may grow without bound at an edge of the range
    _has_a_fit = True  # and is not held in place by its priors alone
    _chosen_from_data = 0  # its fixed parameters that AIC has to count all the same
    _stand_in_note = ""  # what the findings say, if `_stand_in` is used

    @property
    def _least_share(self) -> float:
        """Of the units failed, below which its `log_sf` may lose digits."""
        return 0.01

    @property
    def _rounded(self) -> tuple[float, float, float] | None:
        """A time whose failures count by the mean density over a cell, and that cell's ends."""
        return None

    @property
    def _family(self) -> Family:
        """It gives the scale of the values, and the paper of the probability plot."""
        return FAMILIES["weibull" if self.positive else "normal"]

    @property
    def _family_name(self) -> str:
        return self.name

    def _title(self, words: Words) -> str:
        return words.filled(self.vocabulary.title, name=self.name, family=self._family.name)

    @property
    def _options(self) -> tuple[str, ...]:
        """Those of the command that select it."""
        return ()

    def _for(self, data: Observations) -> "Model":
        """The model as these data call for it."""
        return self

    def _counted_from(self, origin: float) -> "Model | None":
        """The same model of the values less `origin`; None unless only its intercepts change."""
        return None

    def _stand_in(self) -> "Model | None":
        """What is checked and screened in its place, where it has no maximum."""
        return None

    def _separately(self, data: Observations) -> dict[str, Observations]:
        """The samples of one population each, by name, into which its likelihood falls."""
        return {}

    def _unit_logliks(self, values: Values, rows: Rows) -> Array:
        rows, log_widths = (rows, 0.0) if self._rounded is None else rows.unrounded(*self._rounded)
        return log_observed(self, values, rows) - log_seen(self, values, rows) - log_widths

    def _linear_quantile(self, prob: Any, values: Values) -> Array:
        return self._family.forward(self.quantile(prob, **values))

    def _log_odds(self, y: Any, values: Values) -> Array:
        """Of having failed by `y`, which is on the linear scale."""
        time = self._family.backward(y)
        with np.errstate(all="ignore"):
            odds = self.log_cdf(time, **values) - self.log_sf(time, **values)
        return np.nan_to_num(odds, nan=FARTHEST).clip(-FARTHEST, FARTHEST)

    def _moved(self, y: Array, here: Values, there: Values) -> Array:
        """The values that have the same rank `there` as `y` has `here`."""
        known = np.isfinite(y)
        odds = self._log_odds(np.where(known, y, 0.0), here).clip(-30, 30)
        with np.errstate(all="ignore"):
            return np.where(known, self._linear_quantile(1 / (1 + np.exp(-odds)), there), y)

    def _entry_name(self, parameter: Parameter, term: str, is_location: bool) -> str:
        if parameter.covariates:
            return term if is_location else f"{parameter.name}:{term}"
        return f"{('', 'log ', 'logit ')[parameter.link.ends]}{parameter.name}:{term}"

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        """Why the climb ended where it did. `values` place each bounded parameter from 0 to 1."""
        return None

    def _derived(self, blocks: Mapping[str, Block]) -> dict[str, Quantity]:
        """Other names for the parameters."""
        return {}

    def _shown(self, blocks: Mapping[str, Block], free: Sequence[str]) -> tuple[str, ...]:
        """Which names to show, of the `free` entries' and the derived ones."""
        return tuple(free)


def log_hazard_ratio(log_sf: Array, prob: Any) -> Array:
    """0 where a share `prob` has failed. It is nearly straight in time, so its root comes fast."""
    return np.nan_to_num(np.log(log_sf / np.log1p(-np.asarray(prob))), nan=-1e3).clip(-1e3, 1e3)
