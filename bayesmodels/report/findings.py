"""The conclusions in plain sentences."""

import re

import numpy as np

from analytic.display import number, percent, span
from analytic.errors import join_words, name_rows
from analytic.regression.influence import rank
from analytic.types import Array
from bayesmodels.results import QuantileResult, Results

METHOD_NAMES = {"exact": "exact", "laplace": "Laplace", "mcmc": "MCMC"}


def reading(results: Results) -> str:
    return f"Read {len(results.data):,} rows of {results.source}: {results.data.describe()}."


def findings(results: Results) -> list[str]:
    sentences = [reading(results)]
    for quantile in results.quantiles:
        sentences.append(
            f"Under the {results.family} family, the {quantile.label} is "
            f"{_stated(results, quantile)}."
        )
    if results.no_posterior is not None:
        sentences.append(f"These come from the likelihood alone. {results.no_posterior}")
    return sentences + _outliers(results) + _influence(results) + _cautions(results)


def _stated(results: Results, quantile: QuantileResult) -> str:
    centre, ends = quantile.centre_and_interval
    interval = span(ends)
    if results.unit:  # the unit follows the last number
        interval = re.sub(
            r"(\d)( or more)?$", lambda m: f"{m[1]} {results.unit}{m[2] or ''}", interval
        )
    how = "posterior median; 95% HPD" if quantile.posterior else "maximum likelihood; 95% interval"
    return f"{results._with_unit(centre)} ({how} {interval})"


def _outliers(results: Results) -> list[str]:
    found = results.screen
    if found is None:
        return []
    if not found.rows:
        return [f"No row is an outlier, at a false-alarm rate of {percent(found.alpha)}."]
    several = len(found.rows) > 1
    sentence = f"{name_rows(found.rows).capitalize()} {'do' if several else 'does'} not belong"
    dissent = [
        f for f, flags in results.flagged_under.items() if not np.array_equal(flags, found.flagged)
    ]
    if dissent:
        some = any(results.flagged_under[family].any() for family in dissent)
        verdict = "not all are" if some else "they are not" if several else "it is not"
        sentence += f" under this family, but {verdict} flagged under the {join_words(dissent)}"
    elif results.flagged_under:
        sentence += ", under this or any other family that can be fitted"
    sentences = [f"{sentence}. Nothing was deleted."]
    if (belief := results.belief_without_flagged) is not None:
        without = f"Without the flagged row{'s' * several}"
        sentences += [
            f"{without}, the {q.label} is {_stated(results, q)}." for q in belief.quantiles
        ]
    return sentences


def _influence(results: Results) -> list[str]:
    data, sentences = results.data, []
    for q in results.quantiles:
        if q.row_by_row is not None and q.estimate is not None:
            top = rank(change(results, q))[0]
            if np.isfinite(q.row_by_row[top]):
                unit = f"one {data._words.unit} of " if data.count[top] > 1 else ""
                versus = _versus(results, q.row_by_row[top], q.estimate)
                sentences.append(
                    f"Most influence on the fit: without {unit}row {data.rows[top]}, the "
                    f"{q.label} is {versus}."
                )
    if results.masking is not None and results.masking.pairs:
        (first, second), q = results.masking.pairs[0].rows, results.quantiles[-1]
        who = (
            f"Rows {first} and {second}"
            if first != second
            else f"Two {data._words.unit}s of row {first}"
        )
        both = _versus(results, results.masked_quantiles[0][-1], q.estimate or 0.0)
        sentences.append(f"{who} mask each other: without both, the {q.label} is {both}.")
    if results.influence is not None and results.influence.no_estimate:
        rows = name_rows(results.influence.no_estimate)
        sentences.append(
            f"The fit hangs on single rows: deleting any of {rows} leaves no estimate."
        )
    return sentences


def _versus(results: Results, new: float, old: float) -> str:
    """'43,001 h, not 47,135 h', with as many digits as it takes to tell the two apart."""
    digits = next((d for d in range(4, 10) if number(new, d) != number(old, d)), 4)
    return f"{results._with_unit(new, digits)}, not {results._with_unit(old, digits)}"


def change(results: Results, quantile: QuantileResult) -> Array:
    """Each row's influence on a life quantile, in its standard errors."""
    assert results.influence is not None
    return results.influence.on_life_quantile(quantile.prob, quantile.at, "se")


def _cautions(results: Results) -> list[str]:
    sentences = []
    families = results.families
    if families is not None and results.family in families.fits:
        gap = families.fits[results.family].aic - families.fits[families.best].aic
        if gap > 2:
            # Outliers alone can make a heavier-tailed family win.
            flagged = results.screen is not None and results.screen.rows
            lead = "With every row kept, the" if flagged else "The"
            sentences.append(f"{lead} {families.best} family fits better, by {gap:,.1f} in AIC.")
    for check in results.crosschecks:
        name = (
            "The exact posterior"
            if check.rows[0].method == "exact"
            else "The Laplace approximation"
        )
        if check.agrees is None:
            return [*sentences, "The chains are unhealthy, so MCMC confirms nothing here."]
        differing = [row.quantity for row in check.rows if not row.agrees]
        verdict = f"differs from MCMC on {len(differing)} of {len(check.rows)} quantities"
        sentences.append(f"{name} {verdict if differing else 'agrees with MCMC'}.")
    return sentences
