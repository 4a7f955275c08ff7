"""An analysis as titled sections of sentences and tables, for the terminal and for the page."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytic.display import Table, number, span
from analytic.gamma.estimators import gamma_table
from analytic.posterior.summary import estimate_header
from analytic.regression.influence import rank
from bayesmodels.report.findings import METHOD_NAMES, change, findings, reading
from bayesmodels.results import Belief, Results

_SHOWN = 5


class Section(NamedTuple):
    title: str
    blocks: Sequence[str | Table]


def sections(results: Results) -> list[Section]:
    fit = [one._table() for one in (results.fit, results.families) if one is not None]
    found = [
        Section("Findings", findings(results)),
        Section("Fit", fit + [gamma_table(list(results.gamma))] * bool(results.gamma)),
        Section("Posterior", [_quantiles(results), _parameters(results.belief)])
        if results.belief.method
        else Section("Likelihood intervals", [_likelihood_intervals(results)]),
        Section("Outliers", _outliers(results)),
        Section("Influence", _influence(results)),
        Section("Diagnostics", _diagnostics(results)),
        prior_section(results) if results.belief.method else Section("Priors", []),
        Section("How the table was read", [reading(results), *results.notes]),
    ]
    return [section for section in found if section.blocks]


def _in_unit(results: Results) -> str:
    return f", in {results.unit}" if results.unit else ""


def _quantiles(results: Results) -> Table:
    rows: list[Sequence[object]] = []
    for q in results.quantiles:
        block: list[Sequence[object]] = [
            (METHOD_NAMES[method], *estimate._cells()) for method, estimate in q.posterior.items()
        ]
        block += [("max. likelihood", q.estimate, "", "")] * (q.estimate is not None)
        rows += [("" if i else q.label, *row) for i, row in enumerate(block)]
    return Table(f"Quantiles{_in_unit(results)}", ["quantity", "method", *estimate_header()], rows)


def _likelihood_intervals(results: Results) -> Table:
    fit, belief = results.fit, results.belief
    assert fit is not None
    estimates = dict(zip(fit.names, fit.coef, strict=True)) | {
        "sigma": fit.sigma,
        "shape": fit.shape,
    }
    rows = [(q.label, q.estimate, span(q.centre_and_interval[1])) for q in results.quantiles]
    rows += [(name, estimates[name], span(e)) for name, e in belief.likelihood_intervals.items()]
    title = f"Profile-likelihood intervals of the quantiles{_in_unit(results)}, and the parameters"
    return Table(title, ["quantity", "estimate", "95% interval"], rows)


def _parameters(belief: Belief) -> Table:
    rows = [
        ("" if i else name, METHOD_NAMES[method], *summary[name]._cells())
        for name in next(iter(belief.summaries.values())).estimates
        for i, (method, summary) in enumerate(belief.summaries.items())
    ]
    return Table("Parameters", ["quantity", "method", *estimate_header()], rows)


def _outliers(results: Results) -> list[str | Table]:
    found = results.screen
    if found is None:
        return []
    table = found._table()
    if results.flagged_under:
        index = results.data.index_of(np.array([row[0] for row in table.rows]))
        also = [
            ", ".join(f for f, flags in results.flagged_under.items() if flags[i]) or "no other"
            if found.flagged[i]
            else ""
            for i in index
        ]
        rows = [(*row, text) for row, text in zip(table.rows, also, strict=True)]
        tried = f"Other families tried: {', '.join(results.flagged_under)}."
        table = replace(
            table,
            header=[*table.header, "also flagged under"],
            rows=rows,
            notes=[*table.notes, tried],
        )
    if (without := results.belief_without_flagged) is None:
        return [table]
    if results.belief.method is None or without.method is None:
        return [table]
    beliefs = (results.belief, without)
    columns = [
        [q.posterior[str(b.method)] for q in b.quantiles]
        + list(b.summaries[str(b.method)].estimates.values())
        for b in beliefs
    ]
    names = [q.label for q in results.quantiles] + list(without.summaries[without.method].estimates)
    comparison = Table(
        "Posterior medians with and without the flagged rows",
        ["quantity", "with", "95% HPD", "without", "95% HPD"],
        [
            (name, kept.median, span(kept.hpd), dropped.median, span(dropped.hpd))
            for name, kept, dropped in zip(names, *columns, strict=True)
        ],
    )
    return [table, comparison]


def _influence(results: Results) -> list[str | Table]:
    if results.influence is None or results.masking is None:
        return []
    data, rows = results.data, []
    for q in results.quantiles:
        assert q.row_by_row is not None
        moves = change(results, q)
        leading = [i for i in rank(moves)[:_SHOWN] if np.isfinite(moves[i])]
        rows += [
            (
                "" if n else q.label,
                data.rows[i],
                data._recorded(i),
                q.row_by_row[i],
                q.estimate,
                number(-moves[i], 2),
            )
            for n, i in enumerate(leading)
        ]
    table = Table(
        f"Maximum likelihood estimates on deleting one {data._words.unit}, exactly"
        + _in_unit(results),
        ["quantity", "row", "value", "without", "with", "change in std. errors"],
        rows,
        [
            f"Without row {row}: {why}"
            for row, why in [*results.influence.no_estimate.items()][:_SHOWN]
        ],
    )
    return [table, results.masking._table()]


def _diagnostics(results: Results) -> list[str | Table]:
    blocks: list[str | Table] = [
        f"{METHOD_NAMES[method]}: {note}"
        for method, summary in results.belief.summaries.items()
        for note in summary.notes
        if method != "mcmc"
    ]
    if (health := results.health) is not None:
        blocks.append(
            f"MCMC: {health.draws:,} draws, {health.divergences} divergences, R-hat at most "
            f"{health.rhat:.3f}, effective size at least {health.effective_size:,.0f}."
        )
    return blocks + [check._table() for check in results.crosschecks]


def prior_section(results: Results) -> Section:
    default = "flat on the coefficients and, unless it is known, 1/sigma (the same as 1/shape)."
    if not results.priors:
        return Section("Priors", [default.capitalize()])
    given = [f"{name} ~ {prior}" for name, prior in results.priors.items()]
    return Section(
        "Priors",
        [
            *given,
            f"Any others: {default}",
            "The screen and the influence figures ignore these priors.",
        ],
    )
