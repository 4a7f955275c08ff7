"""An audit's findings."""

from collections.abc import Iterator, Mapping, Sequence

from analytic.display import percent
from analytic.errors import join_words
from analytic.questions.base import LOWER, UPPER
from bayesmodels.analysis.auditing.questions import Asked
from bayesmodels.analysis.challenge import FEWEST, Challenge
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.requirements import NOT_MET

_LOST = 4  # times the standard error: what is left is no longer an answer
_MOST_STATED = 3  # numbers of the conclusion; the table has them all


def conclusion(own: Mapping[Asked, Figure]) -> Iterator[str]:
    for claim, figure in own.items():
        for one, verdict in zip(claim.requirements, claim.verdicts(figure), strict=True):
            bound = claim.bound(
                figure, one, LOWER if one.at_least != (verdict == NOT_MET) else UPPER
            )
            yield (
                f"The requirement {one.text} is {verdict}: with {percent(claim.level)} "
                f"probability, {claim.label} is {bound}."
            )
    effects_first = sorted(own, key=lambda claim: (claim.null is None, "[" in claim.label))
    stated = effects_first[:_MOST_STATED]
    each = join_words(f"{claim.label} is {claim.written(own[claim])}" for claim in stated)
    yield f"By the draws, with {percent(stated[0].level)} intervals, {each}."


def doubts(challenges: Sequence[Challenge]) -> Iterator[str]:
    """Each one that matters or was not tried, and then one line for the rest."""
    told = [
        one
        for one in challenges
        if one.doubt and (one.is_always_told or one.matters is not False or one.subject == FEWEST)
    ]
    yield from map(_sentence, told)
    passed = (one for one in challenges if one not in told)
    if phrases := list(dict.fromkeys(one.survived for one in passed if one.survived)):
        yield f"Checks: {'; '.join(phrases)}."


def _sentence(challenge: Challenge) -> str:
    if (claim := challenge.most_changed(challenge.own)) is None:
        return challenge.evidence + challenge.if_untried
    if not challenge.change:
        return f"{challenge.evidence}."
    old, (new,) = challenge.own[claim], challenge.answers[claim]
    if all(claim.error(new, side) > _LOST * claim.error(old, side) for side in (LOWER, UPPER)):
        return f"{challenge.evidence}: {challenge.change}, the data hardly tell {claim.label}."
    text = f"{challenge.evidence}: {challenge.change}, {claim.label} is {claim.written(new)}"
    if not challenge.matters:
        return f"{text}, {'at its edge' if challenge.subject == FEWEST else 'much as before'}."
    if claim.move(old, new) > 1:
        text += f", not {claim.number(old.spread[1], old)}"
    for one, before, after in zip(
        claim.requirements, *map(claim.verdicts, (old, new)), strict=True
    ):
        text += f", and {one.text} is {after}" if after != before else ""
    if claim.shown(old) and not claim.shown(new):
        text += ", and its sign is no longer shown"
    return f"{text}."
