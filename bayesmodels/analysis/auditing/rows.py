"""The conclusion without the rows that don't belong, and without the fewest that overturn it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from analytic.errors import join_words, name_rows
from bayesmodels.analysis.auditing.trial import Trial
from bayesmodels.analysis.challenge import FEWEST, OUTLIERS, Challenge, few_of
from bayesmodels.inference.refits import Sample
from bayesmodels.inference.surprise import Rows

_WORTH_A_TRY = 0.5  # of the way to overturning, by first-order changes, which understate it
_MOST_REFITS = 2


def _names(trial: Trial, rows: Sequence[int]) -> tuple[str, ...]:
    return tuple(trial.refits.rows.labels[row] for row in sorted(rows))


def _without(
    trial: Trial, subject: str, rows: Rows, rest: Sample | None, **words: Any
) -> Challenge:
    return trial.challenge("rows", subject, rest, rows=_names(trial, rows), decides=False, **words)


def _known(trial: Trial) -> Rows:
    named = {name for one in trial.challenges if one.has_flagged_rows for name in one.rows}
    return tuple(j for j, name in enumerate(trial.refits.rows.labels) if name in named)


def outliers(trial: Trial) -> Iterator[Challenge]:
    if unscreened := trial.refits.rows.unscreened:
        doubt = (
            f"The rows of {join_words(unscreened)} could not be screened for outliers, since that "
            "takes a distribution function of one value"
        )
        yield trial.challenge("rows", f"outliers in {join_words(unscreened)}", None, doubt=doubt)
        if len(unscreened) == len(trial.refits.rows.shapes):
            return
    rows, p_value, is_proven = trial.surprise.outliers(trial.alpha)
    who = f"R{name_rows(_names(trial, rows))[1:]}" if rows else ""
    if not is_proven:
        doubt = f"{who} may not belong, but the model could not be sampled without it"
        yield _without(trial, OUTLIERS, rows, None, doubt=doubt)
    elif not rows:
        yield trial.passed(
            "rows", OUTLIERS, "no outlier was found" + " in the others" * bool(unscreened)
        )
    else:
        yield _without(
            trial,
            OUTLIERS,
            rows,
            trial.refits.without(rows),
            p_value=p_value,
            doubt=f"{who} {'do' if rows[1:] else 'does'} not belong with the others",
            change=f"without {'them' if rows[1:] else 'it'}",
            is_always_told=True,
        )


def remote(trial: Trial, groups: Iterable[Rows]) -> Iterator[Challenge]:
    """A cluster within one of the groups has been judged with that group."""
    rows, p_value, _ = trial.surprise.remote(_known(trial))
    is_judged = any(set(rows) <= set(one) for one in groups)
    if p_value is not None and p_value < trial.alpha and not is_judged:
        yield _without(
            trial,
            "a remote cluster",
            rows,
            trial.refits.without(rows),
            p_value=p_value,
            doubt=f"R{name_rows(_names(trial, rows))[1:]} are remote from the others, hide each "
            "other, and pull the fit onto themselves",
            change="without them",
            is_always_told=True,
        )


def fewest(trial: Trial) -> Iterator[Challenge]:
    """By Broderick, Giordano and Meager (2020). A refit proves it."""
    known, most = list(_known(trial)), few_of(len(trial.refits.rows.labels))
    changes = {claim: each.copy() for claim, each in trial.changes.items()}
    paths = []
    for claim, each in changes.items():
        each[known] = 0
        if (found := claim.to_overturn(trial.own[claim])) is not None:
            way, distance = found
            order = np.argsort(-way * each)[:most]
            gone = np.cumsum(way * each[order])
            sizes = 1 + np.flatnonzero(gone >= _WORTH_A_TRY * distance)
            paths.append((distance / max(gone.max(), 1e-9), claim, order.tolist(), sizes))
    for _, claim, order, sizes in sorted(paths, key=lambda path: path[0])[:2]:

        def overturns(rest: Sample | None, claim: Any = claim) -> bool:
            figures = () if rest is None else trial.answer(rest)[claim]
            return any(claim.is_overturned(trial.own[claim], one) for one in figures)

        refits, failed = trial.refits, 0
        for rows in (tuple(order[:size]) for size in sizes):
            if failed < _MOST_REFITS and overturns(refits.without(rows)):
                if overturns(rest := refits.without(rows, by_refit=True)):
                    doubt = "A few rows decide" if rows[1:] else "One row decides"
                    change = f"without {name_rows(_names(trial, rows))}"
                    yield _without(trial, FEWEST, rows, rest, doubt=doubt, change=change)
                    return
                failed += 1
        if failed:
            doubt = (
                f"The conclusion on {claim.label} is so near its edge that a few rows may decide"
            )
            yield trial.challenge("rows", FEWEST, None, doubt=doubt, if_untried=".", decides=False)
            return
    if changes:
        rows = (int(np.abs(list(changes.values())).max(axis=0).argmax()),)
        yield _without(
            trial,
            "those that move it most",
            rows,
            rest := trial.refits.without(rows),
            doubt="One row " + ("may drive this" if rest is None else "drives this"),
            change=f"without {name_rows(_names(trial, rows))}",
            survived=f"no {'other ' * bool(known)}{'single row changes' if most == 1 else 'few rows change'} this",
        )
