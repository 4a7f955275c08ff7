"""Whether a table is of lives, of patients, of other times or of measured values."""

import re
from collections.abc import Iterable

from bayesmodels.tables import units
from bayesmodels.tables.raw import name_words

_CLINICAL = re.compile(
    r"died|dead|deaths?|alive|surv\w*|relaps\w*|recur\w*|remiss\w*|progress\w*|tumou?r\w*|infect\w*"
    r"|(rfs|pfs|dfs|os|fu)(time)?|follow\w*|patients?|subjects?|sex|gender|male|female|trt|rx|arm"
    r"|treat(ed|ment)|therapy|drug|placebo|hormon\w*|histol\w*|nodes?|karno\w*|ecog|litter"
)
_TECHNICAL = re.compile(
    r"fail\w*|susp\w*|running|broken?|temp\w*|celsius|volt\w*|stress|strain|load|serial|lot|batch"
    r"|li[fv]es?|lifetime|ttf|mode|units?|parts?|device|shipped"
)
_OF_USE = {"cycles", "kilocycles", "megacycles", "miles", "km", "h", "kilohours"}
_SAYS_NOTHING = re.compile(
    r"[xyt]\d?|\d*|values?|data|obs\w*|lower|upper|left|right|low|high", re.I
)


def guess_wording(
    label: str, unit: str, others: Iterable[str], is_followed: bool, family: object
) -> str:
    """`others` are the headers and status words. A table `is_followed` if it has any censoring."""
    if not is_followed and not units.is_life(label, unit):
        nameless = _SAYS_NOTHING.fullmatch(label)
        return "lives" if nameless and family not in ("normal", "t") else "values"
    words = {word for text in (label, *others) for word in name_words(text)}
    clinical, technical = (sum(map(bool, map(p.fullmatch, words))) for p in (_CLINICAL, _TECHNICAL))
    technical += unit in _OF_USE
    # A bare "time" and "status" are the names that R's survival package gives them.
    usual = not technical and label.casefold() == "time" and "status" in words
    if clinical > technical or usual:
        return "patients"
    return "lives" if technical > clinical or _SAYS_NOTHING.fullmatch(label) else "times"
