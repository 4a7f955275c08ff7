"""Where a level has no events: the fit of the other rows, and what lies beyond the data.

The other challenges need an estimate, which does not exist.
"""

from collections.abc import Iterator

from analytic.checking.assessment import Assessment
from analytic.checking.tests_of_fit import overall_p_value
from analytic.checking.verdict import FITS, verdict_of
from bayesmodels.analysis import digits
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers import beyond


def challenges(case: Case) -> Iterator[Challenge]:
    if (limit := case.belief.limit) is None:
        return
    rest, model = Assessment(limit.rest, (), case.study.settings), case.belief.layout.called
    p_value, subject = overall_p_value(rest.tested[0]), "the other rows' fit"
    if verdict_of(rest) == FITS:
        survived = f"{model} fits the other rows ({digits.p_value(p_value or 0)})"
        yield case.challenge("distribution", subject, {}, p_value=p_value, survived=survived)
    else:
        doubt = f"There is too little data to tell whether {model} fits"
        doubt = f"T{model[1:]} does not fit the other rows" if rest.misfits else doubt
        untried = case.answers(None)
        yield case.challenge("distribution", subject, untried, doubt=doubt, decides=rest.misfits)
    yield from beyond.challenges(case)
    yield case.challenge(
        "rows",
        "single rows",
        case.answers(None),
        doubt="Without an estimate, no other challenge could be tried",
        decides=False,
        stops_the_rest=True,
    )
