"""What a column's name suggests that it holds."""

import re

from bayesmodels.tables.raw import name_words

_NEGATIONS = {"not", "non", "no", "un", "never"}
_CENSORED = re.compile(
    r"(is|r|right)?(cens|susp|zens)\w*|cnsr\w*|alive|living|running|survived|survivors?|runouts?"
    r"|unfailed|intact|withdrawn|pass(ed)?"
)
_FAILED = re.compile(r"(is|has)?fail(s|ed|ures?)?|died|dead|deaths?|events?|uncens\w*|broken?")
_STATUS = re.compile(r"\w*status|stat|state|outcome|fate|delta|indicator|disposition")
_DETECTED = re.compile(r"detect(s|ed|ion)?|quantified")
_BELOW_LIMIT = re.compile(r"(non|un)detect\w*|nd|bdl|blq|bql|bloq|lt|leftcens\w*|lcens?")
_QUALIFIER = re.compile(r"qual(ifiers?)?|remark|rmk")
_COUNT = re.compile(
    r"counts?|cnt|qty|quantity|freq|frequency|frequencies|anzahl|häufigkeit|multiplicity"
    r"|n(units|obs|fail\w*|cens\w*|susp\w*)"
)
_NUMBER = {"n", "no", "nr", "num", "number"}
_COUNTED = {"of", "in", "units", "items", "parts", "failed", "failures", "cases", "obs", "samples"}
_ENTRY = re.compile(r"entry|enter(ed)?|trunc\w*|ageentry")


def _has(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, name_words(name)))


def _negated(name: str) -> bool:
    return not _NEGATIONS.isdisjoint(name_words(name)[:-1])


def means_censored(name: str) -> bool:
    """Whether "yes" under this name would say that a unit has not failed."""
    return _has(_FAILED if _negated(name) else _CENSORED, name) or "run out" in name.lower()


def means_failed(name: str) -> bool:
    return _has(_CENSORED if _negated(name) else _FAILED, name)


def means_status(name: str) -> bool:
    return means_censored(name) or means_failed(name) or _has(_STATUS, name)


def means_detected(name: str) -> bool:
    about_limit = {"below", "under", "limit"}.intersection(name_words(name))
    return _has(_DETECTED, name) and not _negated(name) and not about_limit


def means_limit(name: str) -> bool:
    """Whether the name is about detection, either way round."""
    words = set(name_words(name))
    below = bool(words & {"below", "less"}) or ("left" in words and _has(_CENSORED, name))
    return below or "<" in name or _has(_DETECTED, name) or _has(_BELOW_LIMIT, name)


def means_qualifier(name: str) -> bool:
    return _has(_QUALIFIER, name) or means_limit(name)


def means_count(name: str) -> bool:
    words = name_words(name.replace("#", " number "))
    if words in (["n"], ["number"], ["num"], ["units"], ["weights"], ["wt"], ["w"], ["reps"]):
        return True
    counts = len(words) > 1 and words[0] in _NUMBER and words[1] in _COUNTED
    return counts or _has(_COUNT, name)


def means_entry(name: str) -> bool:
    return _has(_ENTRY, name)
