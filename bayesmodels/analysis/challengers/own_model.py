"""For a PyMC model of the user's own: each group and each prior, as an audit tries them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.forecast import ForecastClaim


def challenges(case: Case) -> Iterator[Challenge]:
    if not case.study.options.is_own:
        return
    from bayesmodels.analysis.auditing import groups, priors  # these load PyMC
    from bayesmodels.analysis.auditing.trial import Trial
    from bayesmodels.analysis.own import OwnBelief
    from bayesmodels.models.pymc_compat import compiling, quietly

    belief, data = case.belief, case.data
    assert isinstance(belief, OwnBelief)
    if (refits := belief.refits) is None:
        doubt = "With so many rows, the groups and the priors were not tried"
        yield case.challenge("prior", "the priors", case.answers(None), doubt=doubt, decides=False)
        return
    own = {claim: one for claim, one in case.own.items() if not isinstance(claim, ForecastClaim)}
    with compiling(), quietly():
        drawn = {}
        if data.groupings:  # only groups are ranked by how far they move an answer
            vectors = belief.vectors(refits.whole.points)
            drawn = {claim: claim.question.linear(belief.layout, vectors) for claim in own}
        alpha = case.study.options.alpha / max(len(data.groupings), 1)
        trial = Trial(
            refits, own, drawn, lambda one: case.answers(belief.given(one, data), own), alpha
        )
        found = []
        for lots in data.groupings.values():
            members = {
                f"{lots.noun} {label}": tuple(np.flatnonzero(lots.codes == j).tolist())
                for j, label in enumerate(lots.labels)
            }
            found += list(groups.challenges(trial, members, data.rows.tolist()))
        # The findings have a remark of their own on how far the answer rests on the priors.
        found += (replace(one, survived="") for one in priors.challenges(trial))
    yield from found
