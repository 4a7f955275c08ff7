"""An analysis as strict JSON. Keys are only ever added, and `schema` says which set this is."""

import math
from typing import Any

import numpy as np

import analytic as an
from analytic.regression.influence import rank
from bayesmodels.report.findings import change, findings
from bayesmodels.results import Belief, Results

SCHEMA = 1

_MOST_INFLUENTIAL = 200


def strict(value: Any) -> Any:
    """Plain Python values, with None for anything that is not a finite number."""
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(results: Results) -> dict[str, Any]:
    data, without, families = results.data, results.belief_without_flagged, results.families
    return {
        "schema": SCHEMA,
        "family": results.family,
        "n": data.n,
        "failures": int(data.count[data.failed].sum()),
        "units": data._units(),
        "unit": results.unit,
        **_belief(results.belief),
        "no_posterior": results.no_posterior,
        "outliers": _outliers(results),
        "without_outliers": without and _belief(without),
        "influence": _influence(results),
        "masking": [
            {"rows": pair.rows, "displacement": pair.joint, "quantiles_without": quantiles}
            for pair, quantiles in zip(
                results.masking.pairs if results.masking else (),
                results.masked_quantiles,
                strict=True,
            )
        ],
        "families": [
            {"family": name, "loglik": fit.loglik, "aic": fit.aic}
            for name, fit in (families.fits.items() if families else ())
        ],
        "gamma": [
            {key: getattr(fit, key) for key in ("method", "shape", "scale", "ks", "ks_p_value")}
            for fit in results.gamma
        ],
        "crosscheck": [
            {"quantity": row.quantity, "method": row.method, "agrees": row.agrees, "gap": row.gap}
            | {"limit": check.limit, "analytic_hdi": row.hpd, "mcmc_hdi": row.hdi}
            for check in results.crosschecks
            for row in check.rows
        ],
        "mcmc": results.health and vars(results.health),
        "priors": results.priors,
        "findings": findings(results),
        "notes": results.notes,
        "warnings": results.warnings,
    }


def _estimate(by_method: dict[str, an.Estimate]) -> dict[str, Any]:
    each = {
        method: {"median": one.median, "hdi": one.hpd, "equal_tailed": one.equal_tailed}
        for method, one in by_method.items()
    }
    absent = dict.fromkeys(["median", "hdi", "equal_tailed"])
    return next(iter(each.values()), absent) | {"methods": each}


def _belief(belief: Belief) -> dict[str, Any]:
    fit, summaries = belief.fit, belief.summaries
    posterior = {
        name: _estimate({method: summary[name] for method, summary in summaries.items()})
        for name in (summaries[belief.method].estimates if belief.method else ())
    }
    if fit is not None and posterior and "sigma" not in posterior:  # it is known
        known = an.Estimate(fit.sigma, (fit.sigma, fit.sigma), (fit.sigma, fit.sigma), 0.95)
        posterior["sigma"] = _estimate(dict.fromkeys(summaries, known))
    return {
        "fit": fit
        and {
            "coef": dict(zip(fit.names, fit.coef, strict=True)),
            "se": dict(zip(fit.names, fit.se, strict=True)),
            "sigma": fit.sigma,
            "shape": fit.shape,
            "loglik": fit.loglik,
            "aic": fit.aic,
        },
        "posterior_method": belief.method,
        "posterior": posterior,
        "likelihood_intervals": belief.likelihood_intervals,
        "quantiles": [
            {"prob": q.prob, "at": q.at, "estimate": q.estimate}
            | _estimate(q.posterior)
            | {"likelihood_interval": q.likelihood_interval}
            for q in belief.quantiles
        ],
    }


def _outliers(results: Results) -> list[dict[str, Any]]:
    found, data = results.screen, results.data
    if found is None:
        return []
    values, index = data.y, np.flatnonzero(found.flagged)
    return [
        {
            "row": data.rows[i],
            "value": values[i],
            "p_value": found.p_value[i],
            "side": found.side[i],
            "flagged_under": {family: flags[i] for family, flags in results.flagged_under.items()},
        }
        for i in index[np.argsort(found.p_value[index], kind="stable")]
    ]


def _influence(results: Results) -> list[dict[str, Any]]:
    data, first = results.data, results.quantiles[0]
    if results.influence is None or first.row_by_row is None:
        return []
    moves, values, reasons = change(results, first), data.y, results.influence.no_estimate
    # A row that the whole estimate hangs on is the most influential of all.
    order = rank(np.where(np.isnan(moves), np.inf, moves))[:_MOST_INFLUENTIAL]
    return [
        {
            "row": data.rows[i],
            "value": values[i],
            "estimate_without": first.row_by_row[i],
            "change_in_se": -moves[i],
            "no_estimate": reasons.get(data.rows[i]),
        }
        for i in order
    ]
