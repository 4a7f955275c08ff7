"""The conclusion under each other plain family that fits about as well, if the user named none.

The gamma is left out: it is slow, and its tails lie between the Weibull's and the lognormal's.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import analytic as an
from analytic.checking.assessment import EQUAL, comparable_aic, other_layout
from analytic.fitting.fit import fit_layout
from analytic.models.families import COMPARED
from analytic.models.registry import DEFAULT
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.claims import EffectClaim

_RIVALS = ("lognormal", "loglogistic")


def challenges(case: Case) -> Iterator[Challenge]:
    assessment = case.assessment
    if assessment is None or assessment.misfits or not case.study.options.leaves_the_family_open:
        return
    claims = [
        one
        for one in case.claims
        if not (isinstance(one, EffectClaim) and one.is_hazard_ratio) and not case.is_counted(one)
    ]
    found = []
    for name in _RIVALS if claims else ():
        family, sample, gain = COMPARED[name], assessment.sample, None
        with suppress(an.DataError, an.NoEstimateError):  # without a maximum it is no rival
            other = fit_layout(other_layout(sample.data, family, DEFAULT))
            gain = comparable_aic(sample) - comparable_aic(other)
        if gain is not None and gain > -EQUAL:
            challenge = case.challenge(
                "distribution",
                name,
                case.answers(case.belief.under(other_layout(case.data, family, DEFAULT)), claims),
                options=f"--family {name}",
                doubt=f"The {name} fits {'better' if gain > EQUAL else 'about as well'}",
                change="under it",
            )
            found.append(challenge)
    agreeing = [one.subject for one in found if one.matters is False]
    survived = f"the {' and the '.join(agreeing)} agree{'s' * (len(agreeing) == 1)}"
    yield from (replace(one, survived=survived) for one in found)
