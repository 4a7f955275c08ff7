"""Whether an estimate or a posterior exists, and if not, why.

The log-likelihood is concave in θ. It has no maximum exactly when some direction never lowers
it: one that leaves every exact residual alone and moves every censored one the favourable way.
Finding such a direction is a linear programme.
"""

import numpy as np

from analytic.display import datum
from analytic.errors import NoEstimateError, join_words, name_rows
from analytic.regression.kernel import BLANK, EXACT, INTERVAL, LEFT, RIGHT
from analytic.regression.likelihood import Likelihood
from analytic.types import Array

_TOLERANCE = 1e-9


def check_estimate(likelihood: Likelihood, flat: Array | None = None) -> None:
    """Raise if the likelihood fails to fall in some direction of the parameters marked `flat`.

    `flat` has an entry for each coefficient and one for σ; by default all are marked.
    """
    if flat is None:
        flat = np.ones(likelihood.coefficients + 1, dtype=bool)
    # Directions of θ that change only the flat coefficients, and leave τ alone.
    fixed = likelihood.basis[~flat[:-1]]
    span = np.eye(likelihood.coefficients)
    if len(fixed):
        span = _null(fixed / np.linalg.norm(fixed, axis=1, keepdims=True))
    direction = _escape(likelihood, np.vstack([span, np.zeros(span.shape[1])]))
    if direction is not None:
        raise NoEstimateError(_explain_coefficients(likelihood, direction, flat))
    # With priors on the coefficients, only a direction that shrinks σ is a way out.
    unknown = flat[-1] and likelihood.family.sigma is None
    if unknown and _escape(likelihood, np.eye(len(flat)), shrinking=not flat.all()) is not None:
        raise NoEstimateError(_explain_sigma(likelihood))


def check_enough_failures(likelihood: Likelihood, flat_coefficients: int, extra: int = 1) -> None:
    """Raise if the posterior has infinite mass at large σ. `extra` is 1 under the 1/σ prior."""
    failures = int(likelihood.data.count[likelihood.located].sum())
    if likelihood.family.sigma is None and failures < flat_coefficients + extra:
        raise NoEstimateError(
            f"The posterior is improper: {flat_coefficients} coefficient(s) with flat priors and "
            f"an unknown spread need at least {flat_coefficients + extra} failures with known "
            f"times or intervals, and there are {failures}. "
            + _remedy([_spread_name(likelihood)], likelihood)
        )


def _remedy(names: list[str], likelihood: Likelihood) -> str:
    spread = _spread_name(likelihood)
    examples = {"sigma": "HalfNormal(1)", "shape": "LogNormal(0.7, 0.5)"}
    example = f"{names[0]}={examples.get(names[0], 'Normal(0, 10)')}"
    fix = f"Fix it ({spread}=…), or give" if names == [spread] else "Give"
    return (
        f"{fix} {join_words(map(repr, names))} a proper prior and sample the PyMC model "
        f"(priors={{…}} in Python; on the command line, say, --mcmc --prior '{example}')."
    )


def _spread_name(likelihood: Likelihood) -> str:
    return "sigma" if likelihood.family.shape_power is None else "shape"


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
    _, values, vectors = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return vectors[np.sum(values > _TOLERANCE * np.sqrt(len(matrix))) :].T


def _explain_coefficients(likelihood: Likelihood, direction: Array, flat: Array) -> str:
    data = likelihood.data
    present = data.count > 0
    terms = np.array(data.terms)
    if not data.failed[present].any():
        names = terms[flat[:-1]].tolist() + [_spread_name(likelihood)] * bool(
            flat[-1] and likelihood.family.sigma is None
        )
        return (
            "There are no failures, so the data only say that life is long, not how long. "
            + _remedy(names, likelihood)
        )
    size = np.abs(likelihood.basis @ direction[:-1]) * np.r_[1, data.X.std(axis=0)]
    names = terms[size > 1e-6 * size.max()].tolist()
    moved = present & (np.abs(direction @ likelihood.kernel.z) > 1e-7)
    if not moved.any():
        cause = f"The rows that carry information say nothing about {join_words(map(repr, names))}"
    else:
        rows = name_rows(data.rows[moved])
        group = f"{level} ({rows})" if (level := _name_group(likelihood, moved)) else rows
        if not data.failed[moved].any():
            cause = f"There are no failures in {group}, so life there has no upper bound"
        elif (likelihood.kernel.kind[moved] == LEFT).all():
            cause = f"Every unit in {group} had failed when first seen, so life has no lower bound"
        else:
            cause = f"The covariates separate the failed from the surviving units in {group}"
    return f"{cause}. Merge or drop such groups if you can. {_remedy(names, likelihood)}"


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
    name = _spread_name(likelihood)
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
    return f"{cause}, so {effect}. {_remedy([name], likelihood)}"
