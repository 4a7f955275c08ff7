"""The conclusion without the rows that don't belong, and without the fewest that overturn it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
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
    trial: Trial, subject: str, rows: Sequence[int], rest: Sample | None, **words: Any
) -> Challenge:
    return trial.challenge("rows", subject, rest, rows=_names(trial, rows), decides=False, **words)


def _known(trial: Trial, claim: Any = None) -> Rows:
    """The flagged rows; for a claim, those known to change it. Others may have cancelled."""
    flagged = (one for one in trial.challenges if one.has_flagged_rows)
    named = {
        name for one in flagged if claim is None or one.weights[claim] > 1 for name in one.rows
    }
    return tuple(j for j, name in enumerate(trial.refits.rows.labels) if name in named)


def outliers(trial: Trial) -> Iterator[Challenge]:
    if unscreened := trial.refits.rows.unscreened:
        doubt = (
            f"The rows of {join_words(unscreened)} could not be screened for outliers, since that "
            "takes a distribution function of one value"
        )
        yield trial.challenge("rows", f"outliers in {join_words(unscreened)}", None, doubt=doubt)
        if len(unscreened) == len(trial.refits.rows.seen):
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
    rows, p_value, _ = trial.surprise.remote(known := _known(trial))
    is_judged = any(set(rows) <= set(one) for one in groups)
    if p_value is not None and p_value < trial.alpha and not is_judged:
        yield _without(
            trial,
            "a remote cluster",
            rows + known,
            trial.refits.without(rows + known),
            p_value=p_value,
            doubt=f"R{name_rows(_names(trial, rows))[1:]} are remote from the others, hide each "
            "other, and pull the fit onto themselves",
            change="without them too" if known else "without them",
            is_always_told=True,
        )


def fewest(trial: Trial) -> Iterator[Challenge]:
    """By Broderick, Giordano and Meager (2020). A refit proves it."""
    known, most = _known(trial), few_of(len(trial.refits.rows.labels))
    changes = {claim: each.copy() for claim, each in trial.changes.items()}
    paths = []
    for claim, each in changes.items():
        each[list(_known(trial, claim))] = 0
        if (found := claim.to_overturn(trial.own[claim])) is not None:
            way, distance = found
            order = np.argsort(-way * each)[:most].tolist()
            gone = np.cumsum(way * each[order])
            sizes = 1 + np.flatnonzero(gone >= _WORTH_A_TRY * distance)
            paths.append((distance / max(gone.max(), 1e-9), claim, [order[:n] for n in sizes]))
    for _, claim, sets in sorted(paths, key=lambda path: path[0])[:2]:
        if (overturning := _overturning(trial, claim, sets)) is not None:
            yield overturning
            return
    if changes:
        rows = (int(np.abs(list(changes.values())).max(axis=0).argmax()),)
        some = "single row changes" if most == 1 else "few rows change"
        yield _without(
            trial,
            "those that move it most",
            rows,
            rest := trial.refits.without(rows),
            doubt=f"One row {'may drive' if rest is None else 'drives'} this",
            change=f"without {name_rows(_names(trial, rows))}",
            survived=f"no {'other ' * bool(known)}{some} this",
        )


def _overturning(trial: Trial, claim: Any, sets: list[list[int]]) -> Challenge | None:
    """The first of those sets of rows that does. Monte Carlo error may leave one at the edge."""

    def overturns(rest: Sample | None) -> bool:
        figures = () if rest is None else trial.answer(rest)[claim]
        return any(claim.is_overturned(trial.own[claim], one) for one in figures)

    found = None
    likely = (rows for rows in sets if overturns(trial.refits.without(rows)))
    for rows in islice(likely, _MOST_REFITS):
        is_proven = overturns(rest := trial.refits.without(rows, by_refit=True))
        doubt = "A few rows decide" if rows[1:] else "One row decides"
        doubt = doubt if is_proven else f"{doubt.rpartition(' ')[0]} may decide"
        change = f"without {name_rows(_names(trial, rows))}"
        found = _without(trial, FEWEST, rows, rest, doubt=doubt, change=change)
        if is_proven:
            break
    return found
