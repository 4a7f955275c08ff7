"""The posterior of one quantity, held as its quantile function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.display import number, span
from analytic.errors import DataError, Undefined, require_choice, require_probability
from analytic.posterior.joint import Joint, Source
from analytic.types import Array, Seed

INTERVALS = {"hpd": "HPD", "equal-tailed": "equal-tailed"}

_FAR = 7.0  # the normal score beyond which the tails are not followed
SCORES, _TABLE_SCORES = np.linspace(-_FAR, _FAR, 561), np.linspace(-_FAR, _FAR, 5601)
_COMBINED = 100_000  # points behind arithmetic on the marginals of several posteriors
_NEXT_TO_NONE = 0.001  # of a posterior: so much of it may have no value


def _operators(operation: Callable[..., Array], sign: str) -> tuple[Any, Any]:
    """With the marginal on the left, and on the right."""

    def apply(left: Any, right: Any) -> Any:
        if not all(isinstance(one, Marginal | Real) for one in (left, right)):
            return NotImplemented
        name = f"{_bracketed(left)} {sign} {_bracketed(right)}"
        return _combine(operation, left, right, name).named(name)

    return apply, lambda right, left: apply(left, right)


@dataclass(frozen=True, repr=False, eq=False)
class Marginal:
    """A one-dimensional posterior, with its `median` and intervals.

    Marginals and numbers combine by +, −, ×, / and ** into further marginals. Those of one
    posterior are joint, and those of two are independent.

    Attributes
    ----------
    name : str
        The quantity.
    effective_size : float
        The number of independent draws behind it; infinite if it is exact.

    Examples
    --------
    >>> import analytic as an
    >>> an.posterior([9.2, 10.4, 9.9, 10.5], family="normal", sigma=1)["mu"]
    mu: median 10.00, 95% HPD 9.020 to 10.98, equal-tailed 9.020 to 10.98
    >>> new, old = (an.posterior(x, "normal", sigma=1)["mu"] for x in ([12, 14], [9, 11]))
    >>> round(float((new - old).cdf(2)), 2)  # Φ(−1)
    0.16
    """

    name: str
    _at_score: Callable[[Array], Array]  # z -> the Φ(z) quantile
    effective_size: float = np.inf
    _tie: Joint | None = None

    __array_ufunc__ = None  # so that a NumPy number times a marginal comes here

    @property
    def median(self) -> float:
        """The value with half of the posterior on each side."""
        return float(self.ppf(0.5))

    def ppf(self, prob: ArrayLike) -> Array:
        """The quantile function.

        Parameters
        ----------
        prob : float or array
            Probabilities.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([0], family="normal", sigma=1)["mu"].ppf([0.5, 0.975]).round(2).tolist()
        [0.0, 1.96]
        """
        scores = special.ndtri(prob)
        if np.isnan(scores).any():
            raise DataError("Probabilities must lie between 0 and 1.")
        return self._at(scores)

    def cdf(self, value: ArrayLike) -> Array:
        """The probability that the quantity is at most `value`.

        Parameters
        ----------
        value : float or array
            Values of the quantity.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> float(an.posterior([0], family="normal", sigma=1)["mu"].cdf(1.96).round(3))
        0.975
        """
        return special.ndtr(self._score(value))

    def pdf(self, value: ArrayLike) -> Array:
        """The density.

        Parameters
        ----------
        value : float or array
            Values of the quantity.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> float(an.posterior([0], family="normal", sigma=1)["mu"].pdf(0).round(4))
        0.3989
        """
        return self._density(self._score(value))

    def mode(self) -> float:
        """The most probable value.

        Returns
        -------
        float

        Examples
        --------
        >>> import analytic as an
        >>> round(an.posterior([1, 2, 3], family="exponential")["rate"].mode(), 4)  # (3 − 1)/6
        0.3333
        """
        return float(self._at(_argmin(lambda z: -self._density(z), -5, 5)))

    def hpd(self, prob: float = 0.95) -> tuple[float, float]:
        """The highest-density interval: the shortest that holds `prob` of the posterior.

        Parameters
        ----------
        prob : float
            The interval's probability.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([1, 2, 3], family="exponential")["rate"].hpd()
        (0.0505..., 1.066...)
        """
        require_probability("prob", prob)

        def width(below: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return self.ppf(np.minimum(below + prob, 1)) - self.ppf(below)

        below = _argmin(width, 0, 1 - prob)
        if not np.isfinite(width(np.array(below))):  # too much of it is never reached
            below = 1 - prob
        return float(self.ppf(below)), float(self.ppf(min(below + prob, 1)))

    def equal_tailed(self, prob: float = 0.95) -> tuple[float, float]:
        """The interval with (1 − `prob`)/2 of the posterior on each side.

        Parameters
        ----------
        prob : float
            The interval's probability.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([1, 2, 3], family="exponential")["rate"].equal_tailed()
        (0.1031..., 1.204...)
        """
        require_probability("prob", prob)
        low, high = self.ppf([(1 - prob) / 2, (1 + prob) / 2])
        return float(low), float(high)

    def interval(self, prob: float = 0.95, kind: str = "hpd") -> tuple[float, float]:
        """Either kind of interval.

        Parameters
        ----------
        prob : float
            The interval's probability.
        kind : {"hpd", "equal-tailed"}
            Which.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([0], family="normal", sigma=1)["mu"].interval(0.9, "equal-tailed")
        (-1.644..., 1.644...)
        """
        require_choice("kind of interval", kind, INTERVALS)
        return self.hpd(prob) if kind == "hpd" else self.equal_tailed(prob)

    def draws(self, size: int = 4000, seed: Seed = 0) -> Array:
        """Independent draws.

        With the same size and integer seed, the draws of one posterior's marginals belong together,
        and those of posteriors that differ are independent.

        Parameters
        ----------
        size : int
            How many.
        seed : int or Generator
            The seed.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([0], family="normal", sigma=1)["mu"].draws(100).shape
        (100,)
        """
        values = self._joint.draws(size, seed)
        if all(source.faithful for source in self._joint.sources):
            return values
        own = self._at(np.sort(np.random.default_rng(seed).standard_normal(size)))
        return own[np.argsort(np.argsort(values))]

    @cached_property
    def _joint(self) -> Joint:
        return self._tie or self._alone()

    def _alone(self, parted_from: tuple[int, ...] = ()) -> Joint:
        def sample(size: int, rng: np.random.Generator) -> Array:
            return self._at(rng.standard_normal(size))

        return Joint.of(Source(sample, parted_from=parted_from), np.asarray)

    __add__, __radd__ = _operators(np.add, "+")
    __sub__, __rsub__ = _operators(np.subtract, "-")
    __mul__, __rmul__ = _operators(np.multiply, "*")
    __truediv__, __rtruediv__ = _operators(np.divide, "/")
    __pow__, __rpow__ = _operators(np.power, "**")

    def __neg__(self) -> "Marginal":
        return (0 - self).named(f"-{_bracketed(self)}")

    def _at(self, score: Any) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return self._at_score(np.clip(score, -_FAR, _FAR))

    def _score(self, value: ArrayLike) -> Array:
        value = np.asarray(value, dtype=float)
        score, step = np.zeros(value.shape), _FAR / 2
        for _ in range(44):
            score += np.where(self._at(score) <= value, step, -step)
            step /= 2
        return np.where(np.abs(score) < _FAR - 1e-9, score, np.sign(score) * np.inf)

    def _density(self, score: Array) -> Array:
        with np.errstate(all="ignore"):
            slope = (self._at(score + 1e-3) - self._at(score - 1e-3)) / 2e-3
            return np.where(slope > 0, np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi) / slope, 0.0)

    def map(self, function: Callable[[Array], Array], falling: bool = False) -> "Marginal":
        """The posterior of a monotone function of the quantity."""
        tie = self._tie and Joint.combined(function, self._tie)
        return replace(
            self, _at_score=lambda z: function(self._at_score(-z if falling else z)), _tie=tie
        )

    def named(self, name: str) -> "Marginal":
        """The same under another name."""
        return replace(self, name=name)

    def tied(self, joint: Joint) -> "Marginal":
        """The same, knowing how it varies with others."""
        return replace(self, _tie=joint)

    def __reduce__(self) -> tuple[Any, ...]:
        """Closures cannot be pickled, so the quantile function is stored as a fine table."""
        marks = () if self._tie is None else self._tie.marks
        return from_table, (self.name, self._at(_TABLE_SCORES), self.effective_size, marks)

    def __repr__(self) -> str:
        return (
            f"{self.name}: median {number(self.median)}, 95% HPD {span(self.hpd())}, "
            f"equal-tailed {span(self.equal_tailed())}"
        )


def _argmin(function: Callable[[Array], Array], low: float, high: float) -> float:
    """Zoom in on the least of a grid; the first grid also finds a minimum at either end."""
    for _ in range(5):
        grid = np.linspace(low, high, 51)
        best = int(np.argmin(np.nan_to_num(function(grid), nan=np.inf, posinf=np.inf)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 50)]
    return float(grid[best])


def _bracketed(term: Any) -> str:
    if not isinstance(term, Marginal):
        return f"{term:g}"
    return f"({term.name})" if " " in term.name else term.name


def _combine(operation: Callable[..., Array], left: Any, right: Any, name: str) -> Marginal:
    """Exactly with a number; by their posterior if they share one; and otherwise by draws."""
    marginals = [one for one in (left, right) if isinstance(one, Marginal)]

    def function(*values: Array) -> Array:
        given = iter(values)
        with np.errstate(all="ignore"):
            return operation(*(next(given) if one in marginals else one for one in (left, right)))

    joint = Joint.combined(function, *(one._joint for one in marginals))
    size = min(_COMBINED, *(one.effective_size for one in marginals))
    if len(marginals) == 1 and (way := direction(function(marginals[0]._at(SCORES)))):
        return marginals[0].map(function, falling=way < 0).tied(joint)
    source = joint.sources[0]
    try:
        if len(joint.sources) == sum(len(one._joint.sources) for one in marginals):
            scores = normal_points(_COMBINED, len(marginals)).T  # they have nothing in common
            values = function(*(one._at(z) for one, z in zip(marginals, scores, strict=True)))
        elif len(joint.sources) == 1 and source.marginal is not None:
            found = source.marginal(lambda vectors: joint.value({source: vectors}), joint.cost)
            return found.tied(joint)
        else:
            values = joint.draws(_COMBINED // (1 + 4 * joint.cost), 0)
        return from_sample(values, None, min(size, len(values))).tied(joint)
    except Undefined as error:
        raise error.of(name) from None


def direction(values: Array) -> int:
    """1 if they never fall, −1 if they never rise, and otherwise 0."""
    return 1 if (values[1:] >= values[:-1]).all() else -int((values[1:] <= values[:-1]).all())


def normal_points(size: int, dim: int, shift: Array | float = 0.0) -> Array:
    """Standard normal points that are spread evenly: the fractional parts of n·√prime."""
    evenly = (np.outer(np.arange(size) + 0.5, _strides(dim)) + shift) % 1
    return special.ndtri(evenly.clip(1e-9, 1 - 1e-9))


@cache
def _strides(dim: int) -> Array:
    primes = [n for n in range(2, 20 * dim + 10) if all(n % k for k in range(2, int(n**0.5) + 1))]
    return np.sqrt(primes[:dim]) % 1


def from_table(
    name: str, values: Array, effective_size: float, parted_from: tuple[int, ...] = ()
) -> Marginal:
    """From its quantiles at evenly spaced normal scores, such as the `SCORES`."""
    from scipy.interpolate import PchipInterpolator

    scores, finite = np.linspace(-_FAR, _FAR, len(values)), np.isfinite(values)
    if finite.sum() < 2:
        return Marginal(name, lambda z: np.full(np.shape(z), values[-1]), effective_size)
    curve = PchipInterpolator(scores[finite], values[finite], extrapolate=False)

    def at_score(z: Array) -> Array:
        inside = curve(z)
        return np.where(np.isnan(inside), np.where(z > scores[finite][0], np.inf, -np.inf), inside)

    found = Marginal(name, at_score, effective_size)
    return found.tied(found._alone(parted_from)) if parted_from else found


def gaussian(mean: float, sd: float) -> Marginal:
    return Marginal("", lambda z: mean + sd * z)


def standard_gamma(shape: float) -> Marginal:
    def at_score(z: Array) -> Array:
        tail = special.ndtr(-np.abs(z))
        return np.where(z < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))

    return Marginal("", at_score)


def from_cdf(cdf: Callable[[Array], Array], centre: float, scale: float) -> Marginal:
    """Invert a distribution function by a spline. `centre` and `scale` need only be rough."""
    from scipy.interpolate import CubicSpline

    # On the asinh scale even a Cauchy's quantiles are a gentle function of the normal score.
    def tabulate(nodes: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            scores = special.ndtri(cdf(centre + scale * np.sinh(nodes)))
        usable = np.abs(scores) < 6.5
        scores, nodes = scores[usable], nodes[usable]
        rising = np.r_[True, scores[1:] > np.maximum.accumulate(scores)[:-1] + 1e-4]
        return scores[rising], nodes[rising]

    scores, nodes = tabulate(np.sinh(np.linspace(-4, 4, 121)))
    wider = np.r_[
        nodes[0] - 0.1, np.interp(np.linspace(-6, 6, 201), scores, nodes), nodes[-1] + 0.1
    ]
    scores, nodes = tabulate(np.unique(wider))
    spline = CubicSpline(scores, nodes)
    return Marginal("", lambda z: centre + scale * np.sinh(spline(z.clip(scores[0], scores[-1]))))


def from_log_density(
    log_density: Callable[[Array], Array], centre: float, scale: float
) -> Marginal:
    """Normalise and invert a smooth density by quadrature."""
    from scipy.interpolate import CubicSpline

    nodes = np.sinh(np.linspace(-3.8, 3.8, 2001))
    values = log_density(centre + scale * np.sinh(nodes)) + np.log(np.cosh(nodes))
    integral = CubicSpline(nodes, np.exp(values - values.max())).antiderivative()

    def cdf(x: Array) -> Array:
        node = np.arcsinh((x - centre) / scale).clip(nodes[0], nodes[-1])
        return integral(node) / integral(nodes[-1])

    return from_cdf(cdf, centre, scale)


def from_sample(values: Array, weights: Array | None, effective_size: float) -> Marginal:
    """Smooth the quantile function of draws, which steadies the ends of the HPD interval."""
    if (undefined := np.isnan(values)).any():
        if (share := np.average(undefined, weights=weights)) > _NEXT_TO_NONE:
            raise Undefined(share)
        values, weights = values[~undefined], None if weights is None else weights[~undefined]
    if np.isposinf(values).any():
        return _with_never(values, weights, effective_size)
    if np.isneginf(values).any():
        return _with_never(-values, weights, effective_size).map(np.negative, falling=True)
    if values.min() > 0 and values.max() > 3 * values.min():
        return from_sample(np.log(values), weights, effective_size).map(np.exp)
    order = np.argsort(values)
    values = values[order]
    share = np.full(len(values), 1 / len(values)) if weights is None else weights[order]
    below = (np.cumsum(share) - share / 2) / share.sum()
    reach = -special.ndtri(min(2 / min(effective_size, len(values)), 0.05))
    scores = np.linspace(-reach, reach, 401)
    raw = np.interp(special.ndtr(scores), below, values)
    centre, scale = raw[200], 4 * (raw[250] - raw[150])
    # Few draws may bend a flexible spline backwards in the tails; a stiffer one is tried then.
    for pieces in (8, 4, 2) if scale > 0 and np.isfinite(raw).all() else ():
        spline = _smoothing_spline(scores, np.arcsinh((raw - centre) / scale), pieces)
        shifted = np.interp(centre + scale * np.sinh(spline(scores)), values, below)
        faithful = np.abs(shifted - special.ndtr(scores)).max() < 0.002 + effective_size**-0.5
        if faithful and (np.diff(spline(scores)) > 0).all():
            break
    else:  # several modes, a point mass, or a tail that no few pieces can follow
        return Marginal("", _locally_smoothed(scores, raw, effective_size), effective_size)

    def at_score(z: Array) -> Array:
        return (centre + scale * np.sinh(spline(z))).clip(values[0], values[-1])

    return Marginal("", at_score, effective_size)


def _smoothing_spline(scores: Array, values: Array, pieces: int) -> Callable[[Array], Array]:
    """A cubic spline by least squares, which goes on straight beyond the normal `scores`.

    SciPy has one, but takes longer to load than most analyses take to run.
    """
    reach, weights = scores[-1], np.exp(-(scores**2) / 4)
    knots = np.r_[[-reach] * 3, np.linspace(-reach, reach, pieces + 1)[:-1]]
    powers = np.r_[0, 1, 2, [3] * pieces]

    def basis(z: Array) -> Array:
        inner = np.clip(z, -reach, reach)[..., None]
        past = (inner - knots).clip(0)
        slopes = powers * past ** (powers - 1).clip(0)
        return past**powers + slopes * (np.asarray(z)[..., None] - inner)

    coef = np.linalg.lstsq(basis(scores) * weights[:, None], values * weights)[0]
    return lambda z: basis(z) @ coef


def _locally_smoothed(scores: Array, raw: Array, effective_size: float) -> Callable[[Array], Array]:
    """Quantiles averaged with their neighbours, as widely as leaves their probabilities alone."""
    from scipy.interpolate import PchipInterpolator

    centre, scale, shares = raw[200], raw[250] - raw[150], special.ndtr(scores)
    tied = np.r_[False, np.diff(raw) == 0] | np.r_[np.diff(raw) == 0, False]
    for width in (24, 12, 6) if scale > 0 and np.isfinite(raw).all() and tied.mean() < 0.5 else ():
        squares = np.linspace(-5, 5, 10 * width + 1) ** 2
        kernel = (3 - squares) * np.exp(-squares / 2)  # of the fourth order: it keeps a bend
        nodes = np.arcsinh((raw - centre) / scale)
        padded = np.pad(nodes[~tied], 5 * width, "reflect", reflect_type="odd")
        nodes[~tied] = np.convolve(padded, kernel / kernel.sum(), "valid")
        shifted = np.interp(centre + scale * np.sinh(nodes), raw, shares)
        if np.abs(shifted - shares)[~tied].max() < 0.002 + effective_size**-0.5:
            break
    else:
        return lambda z: np.interp(z, scores, raw)
    curve = PchipInterpolator(scores, np.maximum.accumulate(nodes))
    return lambda z: (centre + scale * np.sinh(curve(np.clip(z, *scores[[0, -1]])))).clip(
        *raw[[0, -1]]
    )


def _with_never(values: Array, weights: Array | None, effective_size: float) -> Marginal:
    """For a life that, in some draws, is never reached."""
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights
    finite = values < np.inf
    reached = weights[finite].sum() / weights.sum()
    if finite.sum() < 50:
        return Marginal("", lambda z: np.full(np.shape(z), np.inf), effective_size)
    inner = from_sample(values[finite], weights[finite], effective_size * reached)

    def at_score(z: Array) -> Array:
        within = special.ndtr(z) / reached
        return np.where(within < 1, inner._at(special.ndtri(np.minimum(within, 1))), np.inf)

    return Marginal("", at_score, effective_size)
