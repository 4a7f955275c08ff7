"""What to tell a user whose data do not determine every parameter.

No number is ever suggested for a prior. Where one is needed the data have nothing to say, so
any number of ours would decide the answer.
"""

import shlex
from collections.abc import Sequence

from analytic.data.observations import INTERCEPT, Observations
from analytic.errors import join_words
from analytic.models.families import Family

TRUNCATED = (
    "The truncated data cannot fix the scale: these failures may be nearly all, or only the first "
    "few of very many."
)


def spread_name(family: Family) -> str:
    return "sigma" if family.shape_power is None else "shape"


def natural_name(name: str, data: Observations, family: Family) -> str:
    """The intercept of a plain sample goes by the distribution's own name for its location."""
    if name != INTERCEPT or data.names:
        return name
    return family.location_name


def ask_for_priors(names: Sequence[str], data: Observations, family: Family) -> str:
    """`names` are all the parameters that need a proper prior."""
    names = [natural_name(name, data, family) for name in names]
    options = " ".join(f"--prior {shlex.quote(f'{name}=between(LOW,HIGH)')}" for name in names)
    logged = family.logarithmic and any(name in ("mu", *data.terms) for name in names)
    scale = "; a coefficient or mu is on the natural log of time" if logged else ""
    advice = (
        f"Give {join_words(map(repr, names))} a proper prior: {options} (priors= in "
        f"Python), where LOW and HIGH bound the range that you believe in at 95%{scale}; the "
        "answer will rest on that belief, so take it from earlier tests or from the physics."
    )
    if names == [spread := spread_name(family)]:
        advice += f" If the {spread} is known, --{spread} VALUE ({spread}= in Python) does too."
    return advice


def too_few_digits(family: Family) -> str:
    remedy = "Use the normal family, or subtract" if family.logarithmic else "Subtract"
    return (
        "The values differ too little for their size: rounding would decide the fit. "
        f"{remedy} a constant from them."
    )
