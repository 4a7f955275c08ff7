"""The conclusion without the user's priors and earlier data.

What the user knows stands, so a verdict has to hold without it only if the data conflict with it.
"""

from collections.abc import Iterator

from analytic.errors import join_words
from analytic.posterior.earlier import CONFLICT
from analytic.posterior.priors import held_at
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers import beyond


def challenges(case: Case) -> Iterator[Challenge]:
    belief, options = case.belief, case.study.options
    if not options.informed:
        return
    names = list(options.priors or ())
    sources = [f"your prior{'s' * (len(names) > 1)} on {join_words(names)}"] if names else []
    subject = " and ".join(sources + ["the earlier data"] * (options.earlier is not None))
    conflicts = list(belief.scaling.conflict) if names and belief.scaling else []
    conflicts = [f"the prior on {join_words(conflicts)}"] if conflicts else []
    if belief.agreement is not None and belief.agreement < CONFLICT:
        conflicts.append("the earlier data")
    texts = [
        f"{name} ~ {text}".replace("~ held", "held")
        for name, text in case.study.prior_texts.items()
    ]
    texts += [] if options.earlier is None else [f"a weight of {options.earlier_weight:g}"]
    doubt = f"This takes in {subject} ({'; '.join(texts)})"
    if conflicts:
        which = " and with ".join(conflicts)
        is_held = any(held_at(one) is not None for one in (options.priors or {}).values())
        doubt = f"The data conflict with {which}"
        doubt += "" if is_held else ", so this is a compromise that neither supports"
    elif belief.without_priors is None:
        doubt += ", without which the data give no answer"
    has_drift = not options.trust_model and any(one.kind == "beyond" for one in case.challenges)
    them = "those" if len(names) > 1 or options.earlier is not None else "that"
    yield case.challenge(
        "prior",
        subject,
        beyond.cautious_answers(case, belief.without_priors)
        if has_drift
        else case.answers(belief.without_priors),
        has_drift=has_drift,
        doubt=doubt,
        change=f"without {them}",
        is_always_told=True,
        if_untried=".",
        decides=bool(conflicts),
    )
