"""The conclusion with each prior in turn made twice as wide."""

from collections.abc import Iterator
from dataclasses import replace

from analytic.questions.base import LOWER, UPPER
from bayesmodels.analysis.auditing.trial import Trial
from bayesmodels.analysis.challenge import Challenge

_MOSTLY_PRIOR = 1.5  # an interval that follows the prior's width half of the way


def challenges(trial: Trial) -> list[Challenge]:
    found = list(_each(trial))
    if all(one.matters is False and not one.is_always_told for one in found):
        survived = "no prior changes this when it is made twice as wide"
        return [replace(one, survived=survived) for one in found]
    return found


def _each(trial: Trial) -> Iterator[Challenge]:
    for prior in trial.refits.weighted.priors:
        wider = trial.refits.wider(prior)
        found = trial.challenge(
            "prior",
            f"the prior on {prior.name}",
            wider,
            doubt=f"The prior on {prior.name} {'may matter' if wider is None else 'matters'}",
            change="with that prior twice as wide",
            decides=False,
        )
        # An answer that merely repeats its prior stays where it was, and only its interval grows.
        echoes = [
            claim.label
            for claim, figures in found.answers.items()
            for figure in figures
            if all(
                claim.error(figure, side) > _MOSTLY_PRIOR * claim.error(trial.own[claim], side)
                for side in (LOWER, UPPER)
            )
        ]
        if echoes and not found.matters:
            doubt = f"The interval of {echoes[0]} comes mostly from the prior on {prior.name}"
            found = replace(found, doubt=doubt, change="", is_always_told=True)
        yield found
