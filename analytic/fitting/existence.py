"""Whether an estimate or a posterior exists, and if not, why.

The log-likelihood is concave in θ. It has no maximum exactly when some direction never lowers
it: one that leaves every exact residual alone and moves every censored one the favourable way.
Finding such a direction is a linear programme.
"""

import numpy as np

from analytic.display import datum
from analytic.errors import NoEstimateError, join_words, name_rows
from analytic.fitting.fast import Likelihood
from analytic.fitting.kernel import BLANK, EXACT, INTERVAL, LEFT, RIGHT
from analytic.fitting.remedies import ask_for_priors, spread_name, too_few_digits
from analytic.types import Array

_TOLERANCE = 1e-9
# A range of values, as a share of their size: more than rounding, yet too near it to leave scatter.
_LAST_DIGITS = 1e-15, 1e-11


def check_estimate(likelihood: Likelihood, flat: Array | None = None) -> None:
    """Raise if the likelihood fails to fall in some direction of the parameters marked `flat`.

    `flat` has an entry for each coefficient and one for σ; by default all are marked.
    """
    if flat is None:
        flat = np.ones(likelihood.coefficients + 1, dtype=bool)
    if (direction := _coefficient_escape(likelihood, flat)) is not None:
        cause = _explain_coefficients(likelihood, direction)
    elif _sigma_escapes(likelihood, flat):
        y = likelihood.data.y
        if _LAST_DIGITS[0] * abs(y[0]) < np.ptp(y) < _LAST_DIGITS[1] * abs(y[0]):
            raise NoEstimateError(too_few_digits(likelihood.family))
        cause = _explain_sigma(likelihood)
    else:
        return
    raise NoEstimateError(f"{cause} {prior_remedy(likelihood, flat)}")


def has_enough_failures(likelihood: Likelihood, flat_coefficients: int, extra: int = 1) -> bool:
    """Whether the posterior's mass at large σ is finite. `extra` is 1 under the 1/σ prior."""
    failures = likelihood.data.count[likelihood.located].sum()
    return likelihood.family.sigma is not None or failures >= flat_coefficients + extra


def vanishing_spread(likelihood: Likelihood) -> tuple[str, int]:
    """If σ can shrink to 0: why, and the power of 1/σ at which the marginal likelihood grows."""
    data, free = likelihood.data, np.eye(likelihood.coefficients + 1)
    exact = data.exact & (data.count > 0)
    if not exact.any() or _escape(likelihood, free, shrinking=True) is None:
        return "", 0
    rank = np.linalg.matrix_rank(likelihood.kernel.z[:-1, exact])
    return _explain_sigma(likelihood), int(data.count[exact].sum() - rank)


def prior_remedy(likelihood: Likelihood, flat: Array) -> str:
    """Ask at once for all the priors that a proper posterior still needs."""
    left, data = flat.copy(), likelihood.data
    while (direction := _coefficient_escape(likelihood, left)) is not None:
        moved = _moved_terms(likelihood, direction) & left[:-1]
        left[:-1] &= ~moved if moved.any() else False
    names = np.array(data.terms)[flat[:-1] & ~left[:-1]].tolist()
    enough = has_enough_failures(likelihood, int(left[:-1].sum()))
    if left[-1] and (not enough or _sigma_escapes(likelihood, left)):
        names.append(spread_name(likelihood.family))
    return ask_for_priors(names, data, likelihood.family)


def _coefficient_escape(likelihood: Likelihood, flat: Array) -> Array | None:
    """A way out that changes only the flat coefficients, and leaves τ alone."""
    fixed = likelihood.basis[~flat[:-1]]
    span = np.eye(likelihood.coefficients)
    if len(fixed):
        span = _null(fixed / np.linalg.norm(fixed, axis=1, keepdims=True))
    return _escape(likelihood, np.vstack([span, np.zeros(span.shape[1])]))


def _sigma_escapes(likelihood: Likelihood, flat: Array) -> bool:
    if not flat[-1] or likelihood.family.sigma is not None:
        return False
    # With priors on the coefficients, only a direction that shrinks σ is a way out.
    return _escape(likelihood, np.eye(len(flat)), shrinking=not flat.all()) is not None


def _moved_terms(likelihood: Likelihood, direction: Array) -> Array:
    size = np.abs(likelihood.basis @ direction[:-1]) * np.r_[1, likelihood.data.X.std(axis=0)]
    return size > 1e-6 * size.max()


def _escape(likelihood: Likelihood, span: Array, shrinking: bool = False) -> Array | None:
    """A direction of θ within the columns of `span` that never lowers the likelihood."""
    kernel = likelihood.kernel
    kind = np.where(likelihood.data.count > 0, kernel.kind, BLANK)
    exact = kernel.z[:, kind == EXACT].T @ span
    if exact.size:
        span = span @ _null(exact)
    if not span.shape[1]:
        return None
    tau = np.eye(len(span))[:, -1:]
    upper_ends = kernel.z + tau * kernel.width
    # Each row of `limits` times the direction must be at most 0.
    limits = np.hstack(
        [
            -tau,
            kernel.z[:, (kind == RIGHT) | (kind == INTERVAL)],
            -upper_ends[:, (kind == LEFT) | (kind == INTERVAL)],
        ]
    ).T
    limits = limits @ span
    limits[np.abs(limits) < _TOLERANCE] = 0
    if not shrinking and (idle := _null(limits)).shape[1]:
        return span @ idle[:, 0]

    from scipy.optimize import linprog

    goal = limits[0] if shrinking else limits.mean(axis=0)
    used = np.arange(min(len(limits), 200))
    while True:  # add the violated constraints until none is left
        best = linprog(goal, A_ub=limits[used], b_ub=np.zeros(len(used)), bounds=(-1, 1))
        if best.x is None or best.fun > -1e-6 / len(limits):
            return None
        excess = limits @ best.x
        violated = np.setdiff1d(np.flatnonzero(excess > _TOLERANCE), used)
        if not len(violated):
            return span @ best.x
        used = np.r_[used, violated[np.argsort(-excess[violated])[:200]]]


def _null(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        raise NoEstimateError("The values are too large to compute with. Use a larger unit.")
    _, values, vectors = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return vectors[np.sum(values > _TOLERANCE * np.sqrt(len(matrix))) :].T


def _explain_coefficients(likelihood: Likelihood, direction: Array) -> str:
    data = likelihood.data
    present = data.count > 0
    if not data.failed[present].any():
        if data.measured:
            return "Every value is above its limit, so the data do not say how high they are."
        cause = "There are no failures, so the data only say that life is long, not how long."
        if likelihood.family.sigma is None and not data.names:
            name = spread_name(likelihood.family)
            cause += (
                f" With a known {name}, --{name} VALUE (`weibayes` in Python) gives a lower bound."
            )
        return cause
    if data.measured and (likelihood.kernel.kind[present] == LEFT).all():
        return "Every value is below its limit, so the data do not say how low they are."
    names = np.array(data.terms)[_moved_terms(likelihood, direction)].tolist()
    moved = present & (np.abs(direction @ likelihood.kernel.z) > 1e-7)
    if not moved.any():
        cause = f"The rows that carry information say nothing about {join_words(map(repr, names))}"
    else:
        rows = name_rows(data.rows[moved])
        group = f"{level} ({rows})" if (level := _name_group(likelihood, moved)) else rows
        if data.measured:
            cause = f"No value was measured in {group}, so the level there has no bound"
        elif not data.failed[moved].any():
            cause = f"There are no failures in {group}, so life there has no upper bound"
        elif (likelihood.kernel.kind[moved] == LEFT).all():
            cause = f"Every unit in {group} had failed when first seen, so life has no lower bound"
        else:
            cause = f"The covariates separate the failed from the surviving units in {group}"
    merge = " Merge such a group with one like it, if there is one." if data.names else ""
    return f"{cause}.{merge}"


def _name_group(likelihood: Likelihood, rows: Array) -> str | None:
    """The level of a category, or the value of a covariate, that picks out the rows."""
    data = likelihood.data
    if name_level := getattr(data.encoder, "name_level", None):
        return name_level(data.rows[rows], data.rows[~rows & (data.count > 0)])
    for name, column in zip(data.names, data.X.T, strict=True):
        value = column[rows][0]
        if np.array_equal(column == value, rows):
            return f"the level {name} = {datum(value)}"
    return None


def _explain_sigma(likelihood: Likelihood) -> str:
    data = likelihood.data
    name = spread_name(likelihood.family)
    effect = "sigma shrinks to 0" if name == "sigma" else "the shape grows without bound"
    present = data.count > 0
    failures = data.rows[data.failed & present]
    if data.exact[present].all() and np.ptp(data.lower[present]) == 0:
        cause = f"The sample is constant ({name_rows(failures)})"
    elif not len(failures):
        cause = "There are no failures"
    else:
        how = "the covariates fit" if data.names else "one single time fits"
        cause = f"No unit contradicts a life without scatter: {how} the failures in "
        cause += f"{name_rows(failures)} exactly, and no survivor outlasts that"
    return f"{cause}, so {effect}."
