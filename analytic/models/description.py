"""What it takes to describe a model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from analytic.families import FAMILIES, Family
from analytic.links import Link
from analytic.models.rows import Rows, unit_logliks
from analytic.observations import Observations
from analytic.types import Array

if TYPE_CHECKING:
    from analytic.models.layout import Layout

_HALVINGS, _HALVINGS_WITHIN = 64, 22
_FARTHEST = 700.0  # on the log scale, where a float ends


@dataclass(frozen=True)
class Parameter:
    """One parameter of a `Model`. Its link follows from its range: none, a log or a logit.

    Attributes
    ----------
    name : str
        The keyword under which the model's functions receive it.
    lower, upper : float
        Its range.
    covariates : bool
        Whether, through its link, it is linear in the data's covariates.
    fixed : float or None
        Its value, if that is known.
    prior : str or None
        The default prior, such as "Beta(1, 1)". None is flat on the link's scale.

    Examples
    --------
    >>> import analytic as an
    >>> an.Parameter("scale", lower=0, covariates=True).upper
    inf
    """

    name: str
    lower: float = -np.inf
    upper: float = np.inf
    covariates: bool = False
    fixed: float | None = None
    prior: str | None = None

    @property
    def _link(self) -> Link:
        return Link(self.lower, self.upper)


class Quantity(NamedTuple):
    """A function of the parameter vector that can stand in for one of its entries."""

    column: int
    value: Callable[[Array], Array]  # from vectors
    # That entry, from the value and the other entries. None if the quantity can take no prior.
    solve: Callable[[Array, Array], Array] | None
    link: Link


class Population(NamedTuple):
    """The parameters that are one location and one spread, and what ends their usual names."""

    location: str
    spread: str
    suffix: str = ""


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
        return invert(lambda time: self.log_sf(time, **values), prob, self.positive)

    # The rest is for the bundled models.

    _several_maxima = False  # whether the likelihood has, as a rule, more than one
    _unbounded = False  # whether the likelihood may grow without bound at an edge of the range

    @property
    def _family(self) -> Family:
        """It gives the scale of the values, and the paper of the probability plot."""
        return FAMILIES["weibull" if self.positive else "normal"]

    @property
    def _title(self) -> str:
        return self.name

    @property
    def _populations(self) -> tuple[Population, ...]:
        """The parts of the model that follow its family."""
        return ()

    def _for(self, data: Observations) -> "Model":
        """The model as these data call for it."""
        return self

    def _unit_logliks(self, values: Mapping[str, Array], rows: Rows) -> Array:
        return unit_logliks(self, values, rows)

    def _design(self, parameter: Parameter, data: Observations) -> Observations | None:
        """The data whose covariates a parameter follows, if it does."""
        return data if parameter.covariates and data.names else None

    def _entry_name(self, parameter: Parameter, term: str, is_location: bool) -> str:
        return term if is_location else f"{parameter.name}:{term}"

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        """Why the climb ended where it did. `values` place each bounded parameter from 0 to 1."""
        return None

    def _explain_no_maximum(self, data: Observations) -> None:
        """Raise, if the model can name a cause in the data."""

    def _derived(self, layout: "Layout") -> dict[str, Quantity]:
        """Other names for the parameters."""
        return {}

    def _shown(self, layout: "Layout") -> tuple[str, ...]:
        return layout.free_names


def invert(
    log_sf: Callable[[Array], Array],
    prob: Any,
    positive: bool,
    within: tuple[Array, Array] | None = None,
) -> Array:
    """The quantile by bisection: `within` bounds on the linear scale, or else among all floats."""
    with np.errstate(all="ignore"):
        wanted = np.log1p(-np.asarray(prob))
        to_time: Any = np.exp if positive else np.sinh if within is None else np.asarray
        low, high = within or (np.asarray(-_FARTHEST), np.asarray(_FARTHEST))
        never = within is None and log_sf(to_time(high)) > wanted
        for _ in range(_HALVINGS if within is None else _HALVINGS_WITHIN):
            middle = (low + high) / 2
            early = log_sf(to_time(middle)) > wanted
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        if within is None:
            return np.where(never, np.inf, to_time((low + high) / 2))
        # A last step along the chord gains as many digits again.
        above, below = (log_sf(to_time(end)) - wanted for end in (low, high))
        share = np.nan_to_num(above / (above - below), nan=0.5).clip(0, 1)
        return to_time(low + share * (high - low))
