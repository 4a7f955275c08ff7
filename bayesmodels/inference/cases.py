"""Bayesian case influence: the posterior without each row, from the draws with all of them."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
from scipy import optimize, special

from analytic import arviz_compat
from analytic.display import Printed, Table, number
from analytic.errors import DataError, name_rows, require_choice, warn
from analytic.posterior.importance import HIGH_K
from analytic.posterior.quantities import find
from analytic.posterior.record import records_in
from analytic.progress import working
from analytic.types import Array, Seed
from bayesmodels.inference.density import Density, NoGradient
from bayesmodels.inference.sampler import Sampler
from bayesmodels.inference.sampling import POTENTIALS, add_log_likelihood, health
from bayesmodels.models.observed import COUNTS
from bayesmodels.models.potentials import potentials_of, require_priors
from bayesmodels.models.pymc_compat import compiling

_EVEN_WEIGHTS = 0.2  # effective draws per draw, above which weights without a tail are safe

# A variable's name, or a function from the posterior Dataset to one value per draw.
Quantity = str | Callable[[Any], Any]


class _Refit(NamedTuple):
    draws: Any
    kl: float


@dataclass(frozen=True, repr=False, eq=False)
class CaseInfluence(Printed):
    """The result of `case_influence`.

    Attributes
    ----------
    rows : ndarray of int
        The rows' numbers.
    kl : ndarray
        The Kullback–Leibler divergence of the posterior without the row from the full one.
    pareto_k : ndarray
        Above 0.7 the reweighting fails.
    refitted : ndarray of bool
        The rows without which the model was sampled again.
    reliable : ndarray of bool
        Those, and the rows whose k is small.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> draws = bm.sample(bm.normal([-1, -0.5, 0, 0.2, 0.4, 0.9, 2], sigma=1), 500)
    >>> int(bm.case_influence(draws).kl.argmax())
    6
    """

    rows: Array
    kl: Array
    pareto_k: Array
    refitted: Array
    reliable: Array
    _draws: Any
    _weights: Array  # (rows, draws)
    _refits: dict[int, Any]

    def shift(self, quantity: Quantity, statistic: str = "mean") -> Array:
        """A quantity's full posterior mean or median, minus that without each row.

        Parameters
        ----------
        quantity : str or callable
            A name, or a function of the posterior Dataset.
        statistic : {"mean", "median"}
            A lifetime's mean is often infinite under flat priors: take its logarithm, or the
            median.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayesmodels as bm
        >>> draws = bm.sample(bm.normal([-1, -0.5, 0, 0.2, 0.4, 0.9, 2], sigma=1), 500)
        >>> bool(bm.case_influence(draws).shift("mu")[-1] > 0)
        True
        """
        require_choice("statistic", statistic, ("mean", "median"))
        values = _values(self._draws, quantity)
        centre = np.mean if statistic == "mean" else np.median
        if statistic == "mean":
            without = self._weights @ values
        else:
            order = np.argsort(values)
            without = np.array(
                [
                    np.interp(0.5, np.cumsum(w) - w / 2, values[order])
                    for w in self._weights[:, order]
                ]
            )
        for index, draws in self._refits.items():
            without[index] = centre(_values(draws, quantity))
        return centre(values) - without

    def _records(self) -> Any:
        return {"row": self.rows} | {
            name: getattr(self, name) for name in ("kl", "pareto_k", "refitted", "reliable")
        }

    def _table(self) -> Table:
        how = np.where(
            self.refitted, "refitted", np.where(self.reliable, "reweighted", "UNRELIABLE")
        )
        doubtful = self.rows[~self.reliable]
        return Table(
            "Case influence from the draws (the rows with the largest divergence)",
            ["row", "KL divergence", "Pareto k", "how"],
            [
                (self.rows[i], number(self.kl[i], 3), f"{self.pareto_k[i]:.2f}", how[i])
                for i in np.argsort(-self.kl, kind="stable")[:8]
            ],
            [f"Unreliable, with k above {HIGH_K}: {name_rows(doubtful)}."] if len(doubtful) else [],
        )


def case_influence(
    draws: Any,
    model: pm.Model | None = None,
    *,
    var_name: str | None = None,
    max_refits: int = 5,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> CaseInfluence:
    """How much each observation moves the posterior of any model with a pointwise log-likelihood.

    The draws are reweighted by Pareto-smoothed importance sampling. That fails for the most
    influential rows, and a warning names any that are not refitted. A row with a count loses one
    unit. Rows are numbered by the coordinate "row", or else from 1. A `pm.Potential` is not part
    of any row, and is refused unless its name ends in "prior". For draws from `pm.sample` it is
    seen only in the `model`.

    Parameters
    ----------
    draws : InferenceData or DataTree
        From `sample` or `pm.sample`.
    model : pymc.Model, optional
        Given this, such rows are sampled again without the row.
    var_name : str, optional
        The observed variable, if there are several.
    max_refits : int
        The most rows to sample again.
    random_seed : int or Generator
        The seed.
    progressbar : bool
        Whether to show progress where a person is watching.

    Returns
    -------
    CaseInfluence

    Examples
    --------
    >>> import bayesmodels as bm
    >>> model = bm.normal([-1, -0.5, 0, 0.2, 0.4, 0.9, 2], sigma=1)
    >>> bool(bm.case_influence(bm.sample(model, 500), model).reliable.all())
    True
    """
    group = arviz_compat.group(draws, "log_likelihood")
    if group is None:
        raise DataError("The draws have no log-likelihood: call pm.compute_log_likelihood first.")
    if var_name is None and len(group.data_vars) > 1:
        raise DataError(f"Choose var_name from the observed {', '.join(group.data_vars)}.")
    var_name = var_name or next(iter(group.data_vars))
    prefixed = [name for name in group.data_vars if name.endswith(f"::{var_name}")]
    if var_name not in group.data_vars and len(prefixed) == 1:
        var_name = prefixed[0]
    require_choice("observed variable", var_name, list(group.data_vars))
    pointwise = arviz_compat.by_chain(group[var_name]).transpose(..., "chain", "draw")
    chains = pointwise.values.reshape(-1, *pointwise.shape[-2:])
    by_row = pointwise.ndim == 3 and arviz_compat.is_row_dimension(pointwise.dims[0])
    counts = _counts(draws, var_name, len(chains)) if by_row else np.ones(len(chains))
    loglik = chains.reshape(len(chains), -1) / counts[:, None]
    rows = pointwise[pointwise.dims[0]].values if by_row else np.arange(1, len(loglik) + 1)
    if (bad := ~np.isfinite(loglik).all(axis=1)).any():
        raise DataError(f"The log-likelihood is not finite in {name_rows(rows[bad])}.")

    require_priors(_potentials(draws, model))
    log_weights, k, trusted = _deletion_weights(loglik, chains.sum(axis=0))
    kl = (loglik.mean(axis=1) - special.logsumexp(log_weights + loglik, axis=1)).clip(0)

    high = np.flatnonzero(~trusted)
    refits = {}
    if model is not None and len(high) and max_refits > 0 and not model.discrete_value_vars:
        rng = np.random.default_rng(random_seed)
        sampler = Sampler(chains.shape[2], chains.shape[1], None, None, progressbar, rng)
        with working("Refitting", shown=progressbar), compiling(), suppress(NoGradient):
            refit = _refitter(model, var_name, sampler)
            for index in high[np.argsort(-kl[high])][:max_refits].tolist():
                if (found := refit(index, counts[index], loglik[index])) is not None:
                    refits[index], kl[index] = found
    refitted = np.isin(np.arange(len(k)), list(refits))
    reliable = trusted | refitted
    if not reliable.all():
        remedy = (
            "Pass the model to refit them." if model is None else "They could not all be refitted."
        )
        warn(
            f"Pareto k is above {HIGH_K} in {name_rows(rows[~reliable])}: the influence there is "
            f"large, but its size is not reliable. {remedy}"
        )
    return CaseInfluence(rows, kl, k, refitted, reliable, draws, np.exp(log_weights), refits)


def _potentials(draws: Any, model: pm.Model | None) -> list[str]:
    attributes = getattr(arviz_compat.group(draws, "posterior"), "attrs", {})
    return json.loads(attributes.get(POTENTIALS, "[]")) if model is None else potentials_of(model)


def _counts(draws: Any, var_name: str, size: int) -> Array:
    """The units of each row. Draws without a record have them under one fixed name."""
    recorded = {record["name"]: record["count"] for record in records_in(draws)}
    name, constants = recorded.get(var_name, COUNTS), arviz_compat.group(draws, "constant_data")
    if constants is not None and name in constants and constants[name].size == size:
        return constants[name].values.clip(1)
    if recorded.get(var_name):
        raise DataError(f"The draws have lost their constant data, where {name!r} was.")
    return np.ones(size)


def _deletion_weights(loglik: Array, total: Array) -> tuple[Array, Array, Array]:
    """Normalised log weights and Pareto k for each row, and whether they can be trusted."""
    size = loglik.shape[1]
    log_weights, k = np.zeros(loglik.shape), np.zeros(len(loglik))
    varies = np.ptp(loglik, axis=1) > 1e-6  # otherwise there is no tail to fit, and no influence
    if varies.any():
        effective = arviz_compat.ess(total, "mean") if np.ptp(total) > 0 else size
        log_weights[varies], k[varies] = arviz_compat.smoothed_deletion_weights(
            loglik[varies], min(effective / size, 1.0)
        )
    # Draws of a discrete variable are tied, so their largest weights have no tail to fit.
    tied = varies & (np.sum(loglik == loglik.min(axis=1, keepdims=True), axis=1) > 10)
    log_weights[tied] = -loglik[tied]
    log_weights -= special.logsumexp(log_weights, axis=1, keepdims=True)
    even = np.exp(-special.logsumexp(2 * log_weights, axis=1)) > _EVEN_WEIGHTS * size
    return log_weights, k, np.where(tied, even, k <= HIGH_K)


def _refitter(
    model: pm.Model, var_name: str, sampler: Sampler
) -> Callable[[int, float, Array], _Refit | None]:
    """A function that samples the model less one row's likelihood; None if the chains fail."""
    pointwise = model.logp(model[var_name], sum=False)[0].ravel()
    chosen, share = pytensor.shared(0), pytensor.shared(np.float64(1))
    density = Density.of(model, model.logp() - share * pointwise[chosen])

    def refit(index: int, count: float, full_loglik: Array) -> _Refit | None:
        chosen.set_value(index)
        share.set_value(1 / count)
        draws = sampler.conditioned(density)
        if health(draws, model).problems:
            return None
        add_log_likelihood(draws, model, [var_name])
        values = arviz_compat.group(draws, "log_likelihood")[var_name].transpose(
            ..., "chain", "draw"
        )
        deleted_loglik = values.values.reshape(-1, full_loglik.size)[index] / count
        return _Refit(draws, max(full_loglik.mean() - _bridge(full_loglik, deleted_loglik), 0.0))

    return refit


def _bridge(full: Array, deleted: Array) -> float:
    """log p(row | the others), from its log-likelihood under both posteriors (Bennett, 1976)."""

    def imbalance(level: float) -> float:
        above = special.logsumexp(special.log_expit(deleted - level))
        return above - special.logsumexp(special.log_expit(level - full))

    return optimize.brentq(
        imbalance, min(deleted.min(), full.min()) - 1, max(deleted.max(), full.max()) + 1
    )


def _values(draws: Any, quantity: Quantity) -> Array:
    posterior = arviz_compat.group(draws, "posterior")
    if isinstance(quantity, str):
        scalars = arviz_compat.scalar_draws(draws)
        if (values := find(scalars, quantity)) is None:
            elements = [name for name in scalars if name.startswith(f"{quantity}[")]
            if elements:
                raise DataError(f"{quantity!r} is a vector. Name an element: {elements[0]!r}.")
            require_choice("quantity", quantity, scalars)
    else:
        values = quantity(posterior)
        values = (
            arviz_compat.by_chain(values).transpose("chain", "draw", ...)
            if hasattr(values, "dims")
            else values
        )
    values = np.asarray(values, dtype=float)
    if values.size != np.prod([posterior.sizes.get(dim, 1) for dim in ("chain", "draw", "sample")]):
        raise DataError(f"A quantity needs one value per draw, but this has shape {values.shape}.")
    return values.ravel()
