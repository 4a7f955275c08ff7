"""The conclusion by MCMC, if that was run beside another method; and a posterior that is rough."""

from collections.abc import Iterator

from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.methods import METHOD_NAMES


def challenges(case: Case) -> Iterator[Challenge]:
    belief = case.belief
    if belief.is_rough:
        doubt = (
            "The exact posterior could not be computed, and these intervals are from a rough "
            "approximation. Add --mcmc, or priors"
        )
        yield case.challenge("approximation", "exact", case.answers(None), doubt=doubt)
    if not (case.study.options.mcmc or case.study.options.is_own):
        return
    for method in list(belief.posteriors)[1:]:
        answers = {}
        for claim in (one for one in case.claims if not isinstance(one, ForecastClaim)):
            if (marginal := belief.answer(claim.question).marginals.get(method)) is not None:
                # The bounds stay: they are more cautious than any one method's.
                ends, bounds = marginal.equal_tailed(claim.prob), case.own[claim].bounds
                figure = Figure(claim.label, marginal.median, ends, bounds)
                if claim.joint:  # and so are the intervals of pairs
                    figure = claim.no_narrower_than(figure, case.own[claim])
                answers[claim] = (figure,)
        name = METHOD_NAMES[method]
        yield case.challenge("approximation", name, answers, change=f"by {name}", decides=False)
