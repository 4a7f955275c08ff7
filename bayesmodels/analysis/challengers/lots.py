"""The conclusion without the lots that stand apart, or else without the one that moves it most."""

from collections.abc import Iterator

import numpy as np

from analytic.answers.deletion import estimates_under
from analytic.errors import join_words
from analytic.fitting.lot_deletion import without_each_lot
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge

_MOST_NAMED = 6


def challenges(case: Case) -> Iterator[Challenge]:
    screen, fit, lots = case.lots, case.belief.fit, case.data.grouping
    # An answer for one lot cannot be had without that lot.
    claims = [
        c for c in case.claims if c.question.for_lot(case.belief.layout, None).key == c.question.key
    ]
    if screen is None or fit is None or lots is None or not claims:
        return
    names, survived = list(screen.flagged_lots), ""
    if names:
        shown = names[:_MOST_NAMED] + [f"{len(names) - _MOST_NAMED} more"] * (
            len(names) > _MOST_NAMED
        )
        subject = f"{lots.plural if names[1:] else lots.noun} {join_words(shown)}"
        doubt = f"{'do' if names[1:] else 'does'} not belong with the others"
    else:
        vectors = without_each_lot(fit)
        moves = np.abs([estimates_under(one.question, fit, vectors).changes for one in claims])
        names = [screen.lots[np.nan_to_num(moves).max(axis=0).argmax()]]
        subject, doubt = f"{lots.noun} {names[0]}", "moves this most"
        survived = f"no single {lots.noun} drives this"
    gone = np.isin(lots.codes, [lots.position(name) for name in names])
    yield case.challenge(
        "group",
        subject,
        case.answers(case.belief.without_lots(names), claims),
        rows=tuple(case.data.rows[gone].tolist()),
        doubt=f"{subject[0].upper()}{subject[1:]} {doubt}",
        change=f"without {'them' if names[1:] else 'it'}",
        survived=survived,
        if_untried=", and without it there is no answer.",
        decides=False,
        is_always_told=not survived,
    )
