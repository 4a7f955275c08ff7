"""The conclusion without the fewest rows that change it (Broderick, Giordano and Meager, 2020).

Each row's deletion says which rows those may be, and a refit without them proves it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np

import analytic as an
from analytic.answers.deletion import estimates_under, largest_step
from analytic.errors import name_rows
from analytic.sizes import HUGE, LARGE
from analytic.types import Array
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import FEWEST, Challenge, few_of
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.requirements import NOT_SHOWN

_MOST_REWEIGHTED, _MOST_ANSWERED = 3, 20  # claims
_MOST_ALONE = 10  # rows that each decide
# Losing a row also widens an interval, so a refit is tried once the rows go this part of the way.
_WORTH_A_REFIT = 0.5


def challenges(case: Case) -> Iterator[Challenge]:
    most = few_of(case.data.n)
    claims = [
        one
        for one in case.claims
        if case.own[one].estimate is not None
        and not (isinstance(one, ForecastClaim) and not one.running)
        and not one.is_aside
    ]
    named = (one for one in case.challenges if one.kind == "rows" or one.has_flagged_rows)
    known = [row for one in named for row in one.rows]
    other = "other " * bool(known)
    # The test of an interaction is no figure, and is not tried.
    this = (
        "the effects" if any(len(one) > 1 for one in case.sizes.design.factors.values()) else "this"
    )
    survived = f"no {other}{'single row changes' if most == 1 else 'few rows change'} {this}"
    if _is_plainly_safe(case, claims, known, most):
        yield case.challenge("rows", "any few", {}, survived=survived)
        return
    changes: dict[Claim, Array] = {}
    for claim in claims[: _MOST_REWEIGHTED if case.changes.follows_the_priors else None]:
        with suppress(an.NoEstimateError):
            if (found := case.changes.in_errors(claim.question)) is not None:
                changes[claim] = np.where(np.isin(case.data.rows, known), 0, np.nan_to_num(found))
    if not changes:
        doubt = "The loss of single rows could not be tried"
        if claims:
            yield case.challenge("rows", "any few", case.answers(None), doubt=doubt, decides=False)
        return
    influence = None if case.changes.follows_the_priors else case.changes.influence
    rows = tuple(influence.no_estimate) if influence else ()
    yield from (overturning := list(_overturning(case, changes, most)))
    yield from _moving(case, changes, known, "" if overturning or rows else survived)
    if rows:
        doubt = (
            f"Without {'any one of ' * (len(rows) > 1)}{name_rows(rows, 3)} there is no estimate"
        )
        yield case.challenge(
            "rows",
            "those that the fit hangs on",
            case.answers(None),
            rows=rows,
            doubt=doubt,
            decides=False,
        )


def _is_plainly_safe(case: Case, claims: list[Claim], known: list[int], most: int) -> bool:
    """In huge data, whether first-order steps already show that no few rows can matter."""
    fit = case.belief.fit
    if fit is None or len(fit.data) <= HUGE or case.study.options.informed:
        return False
    nearest = min([1.0, *(found[1] for one in claims if (found := one.to_overturn(case.own[one])))])
    return (fit.layout.has_kernel or bool(fit.data.lots)) and most * largest_step(
        fit, known
    ) < _WORTH_A_REFIT * nearest


def _without(
    case: Case, claim: Claim, subject: str, rows: tuple[int, ...], doubt: str, survived: str = ""
) -> Challenge:
    """A row with a count loses one unit, each time that it is named."""
    data, named = case.data, sorted(set(rows))
    who = name_rows(named) + f" ({data.recorded(data.index_of(named)[0])})" * (len(named) == 1)
    if data.count[data.index_of(named)].sum() > len(rows):
        who = f"{len(rows)} {data.words.unit}{'s' * (len(rows) > 1)} of {who}"
    claims = [
        c for j, c in enumerate(case.claims) if j < _MOST_ANSWERED or c.requirements or c is claim
    ]
    answers = case.answers(case.belief.without(rows), claims)
    return case.challenge(
        "rows",
        subject,
        answers,
        rows=tuple(named),
        units=len(rows),
        doubt=doubt,
        change=f"without {who}",
        survived=survived,
        decides=False,
    )


def _overturning(case: Case, changes: dict[Claim, Array], most: int) -> Iterator[Challenge]:
    """For each requirement, and for the term whose clearest effect is nearest to being undone."""
    paths = []
    for claim, each in changes.items():
        if (found := claim.to_overturn(case.own[claim])) is not None:
            way, distance = found
            order = np.argsort(-way * each, kind="stable")[:_MOST_ALONE]
            order = order[way * each[order] > 0]
            units = np.repeat(order, np.minimum(case.data.count[order], most).astype(int))
            is_unproven = NOT_SHOWN in claim.verdicts(case.own[claim])
            gone = np.cumsum(way * each[units][: 1 if is_unproven else most])
            sizes = 1 + np.flatnonzero(gone >= _WORTH_A_REFIT * distance - 0.1)
            if len(sizes):
                paths.append((distance / gone[-1], claim, case.data.rows[units].tolist(), sizes))
    paths.sort(key=lambda path: path[0])
    effects = [path for path in paths if not path[1].requirements][:2]
    for _, claim, rows, sizes in [path for path in paths if path[1].requirements][
        :_MOST_ALONE
    ] + effects:

        def overturns(some: tuple[int, ...], claim: Claim = claim) -> bool:
            figures, own = case.answers(case.belief.without(some), [claim])[claim], case.own[claim]
            return any(claim.is_overturned(own, one) for one in figures)

        size = next((int(k) for k in sizes if overturns(tuple(rows[:k]))), None)
        if size == 1:
            alone = list(takewhile(lambda row: overturns((row,)), dict.fromkeys(rows)))
            doubt = f"Any one of {name_rows(sorted(alone))} decides"
            doubt = {1: "One row decides", _MOST_ALONE: "Any one of many rows decides"}.get(
                len(alone), doubt
            )
            yield from (_without(case, claim, FEWEST, (row,), doubt) for row in alone)
        elif size is not None:
            yield _without(case, claim, FEWEST, tuple(rows[:size]), "A few rows decide")
        if size is not None and not claim.requirements:
            return


def _moving(
    case: Case, changes: dict[Claim, Array], known: list[int], survived: str
) -> Iterator[Challenge]:
    """The row that moves an estimate most; or a pair that hide each other, if they move it more."""
    sizes = np.abs(list(changes.values())).max(axis=0)
    candidates: dict[tuple[int, ...], float] = {(int(case.data.rows[sizes.argmax()]),): sizes.max()}
    fit, masking = (
        case.belief.fit,
        None if case.changes.follows_the_priors else case.changes.masking,
    )
    for pair in masking.pairs if masking and fit else ():
        if fit is not None and set(pair.rows).isdisjoint(known):
            moves = [
                estimates_under(one.question, fit, pair.fit.parameters).changes for one in changes
            ]
            candidates[pair.rows] = np.nan_to_num(np.abs(moves)).max() / 2
    claim = max(changes, key=lambda one: np.abs(changes[one]).max())
    rows = max(candidates, key=candidates.__getitem__)
    if candidates[rows] < _WORTH_A_REFIT and len(case.data) > LARGE:
        yield case.challenge("rows", "any few", {}, survived=survived)
    else:
        doubt = "Two rows hide each other" if rows[1:] else "One row drives this"
        yield _without(case, claim, "those that move it most", rows, doubt, survived)
