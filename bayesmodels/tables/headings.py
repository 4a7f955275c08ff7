"""What a column's name suggests that it holds."""

import re

from bayesmodels.tables import units
from bayesmodels.tables.raw import name_words

_NEGATIONS = {"not", "non", "no", "un", "never"}
_CENSORED = re.compile(
    r"(is|r|right)?(cens|susp|zens)\w*|cnsr\w*|alive|living|running|survived|survivors?|runouts?"
    r"|unfailed|intact|withdrawn|pass(ed)?"
)
_CENSORING = re.compile(r"(is|r|right|un)?(cens|zens)(or\w*|iert)?|cnsr|susp(ended)?|runouts?")
_FAILED = re.compile(r"(is|has)?fail(s|ed|ures?)?|died|dead|deaths?|events?|uncens\w*|broken?")
_STATUS = re.compile(r"\w*status|stat|state|outcome|fate|delta|indicator|disposition")
_DETECTED = re.compile(r"detect(s|ed|ion)?|quantified")
_BELOW_LIMIT = re.compile(r"(non|un)detect\w*|nd|bdl|blq|bql|bloq|lt|leftcens\w*|lcens?")
_OF_DETECTION = re.compile(r"l?lo[dq]|m?dl|rl|limit|flag|is|not|non|cens\w*")
_QUALIFIER = re.compile(r"qual(ifiers?)?|remark|rmk")
_COUNT = re.compile(
    r"counts?|cnt|qty|quantity|freq|frequency|frequencies|anzahl|häufigkeit|multiplicity"
    r"|n(units|obs|fail\w*|cens\w*|susp\w*)"
)
_PLURALS = {"units", "pcs", "pieces", "stück", "stk", "devices", "parts", "items", "cases"}
_NUMBER = {"n", "no", "nr", "num", "number"}
_COUNTED = re.compile(
    r"of|in|the|per|row|state|group|units?|items?|parts?|pieces|devices?|specimens?|samples?|cases"
    r"|obs|observations|returns|returned|fail(ed|ures?)?|(cens|susp)\w*"
)
_ENTRY = re.compile(
    r"entry|enter(ed)?|(age|t)entry|entry(age|time)|t?start|starttime|begin\w*|from"
)
_OF_TIME = re.compile(r"t|time|age|at|of|on|study|test|obs\w*|left|delayed|interval|bound|end")
_LOWER_END = re.compile(r"lower|left|l|lo|lb|ltime|tl")
_UPPER_END = re.compile(r"upper|right|r|hi|ub|rtime|tr|to|until")
_INSPECTION = re.compile(r"insp\w*|check\w*|visit|seen|ok|good|negative|exam\w*|read(out)?")
# Words beside which a name still says that it is the status of the row, as in 'State F or S'.
_BESIDE_STATUS = re.compile(
    r"is|has|or|not|non|no|un|[fscd]|flag|ind|code|type|vital|final|end|test|unit|run|out|right"
    r"|surv\w*|os|pfs|dfs|rfs|fu"
)
_OWN_STATUS = re.compile(
    r"(vital|fu|os|[pdr]fs|surv|event|fail|test|unit)?stat(us)?|state|outcome|result|fate|delta|evt?"
    r"|indicator|disposition|relapsed?|recurrence"
)
_TRUNCATION = re.compile(r"[lr]?t?trun(c\w*|time|type)?")
_CUMULATIVE = re.compile(r"cum|cumul\w*|accumulated|kumul\w*|cum(fail|count|ret|death|dead)\w*")
_AT_RISK = re.compile(
    r"\b(n ?|at ?)risk\b|\brisk set|\b(units|n|no|number) (in (service|field|use)|exposed|"
    r"entering|remaining|surviving|alive|tested|inspected|on test)\b"
)
_MODE = re.compile(r"(fail(ure)?)?modes?|causes?|mechanisms?|ausfallart|fehlerart")
_ENDPOINT = re.compile(r"param(cd|n|eters?)?|endpoints?|etype|\w\wtestcd|variable")
_MEASURAND = re.compile(
    r"analytes?|analyt|compounds?|constituents?|determinand|characteristic|pollutants?|measurand"
)
_INDIVIDUAL = re.compile(r"u?subj(ect)?(id)?|patient(id)?|pat?id|ptid|participant|serial|sn|vin")
_EQUIPMENT = re.compile(r"units?|engine|machine|system|asset|vehicle|device|pump|item|equipment")
_TRAIT = re.compile(
    r"sex|gender|(fe)?male|adult|child|age|race|smok\w*|married|urban|treat\w*|trt|rx|arm|drug|dose"
    r"|placebo|control|group|type|kind|lot|batch|site|stage|grade|level|design|supplier|shift|line"
)
_NUMBERING = {"id", "no", "nr", "num", "number", "code"}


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


def means_only_status(name: str) -> bool:
    """'Status' or 'Failed (1/0)'; not 'marital status', nor 'heart failure'."""
    patterns = (_CENSORED, _FAILED, _OWN_STATUS)
    words = name_words(re.sub(r"[(\[].*", "", name))
    rest = [word for word in words if not any(one.fullmatch(word) for one in patterns)]
    is_named = len(rest) < len(words) or says_censored(name)
    return is_named and all(map(_BESIDE_STATUS.fullmatch, rest))


def says_censored(name: str) -> bool:
    """Whether the name speaks of censoring itself, as no covariate's does."""
    return _has(_CENSORING, name) or "run out" in name.lower()


def means_detected(name: str) -> bool:
    about_limit = {"below", "under", "limit"}.intersection(name_words(name))
    flag = bool(re.match(r"[Dd]_\w", name))  # ProUCL's D_Lead is 1 where lead was detected
    return flag or (_has(_DETECTED, name) and not _negated(name) and not about_limit)


def means_limit(name: str) -> bool:
    """Whether the name is about detection, either way round."""
    words = set(name_words(name))
    below = bool(words & {"below", "less"}) or ("left" in words and _has(_CENSORED, name))
    about_detection = _has(_DETECTED, name) or means_detected(name) or _has(_BELOW_LIMIT, name)
    return below or "<" in name or about_detection


def flags_a_limit(name: str) -> bool:
    """'ND' or 'below LOD'; not 'below poverty line', nor 'tumour detected'."""
    is_about = _has(_BELOW_LIMIT, name) or _has(_OF_DETECTION, name) or len(name_words(name)) == 1
    return bool(re.match(r"[Dd]_\w", name)) or (means_limit(name) and is_about)


def means_detection_limit(name: str) -> bool:
    words = " ".join(name_words(re.sub(r"[(\[].*", "", name)))
    return bool(re.fullmatch(r"l?lo[dq]|m?dl|[rq]l|pql|(detection|reporting) limit", words))


def means_serial(name: str) -> bool:
    """Whether it names a number that no other unit ever has, as an id or a row's number may."""
    return "serial" in name_words(name) or name_words(name) in (["sn"], ["s", "n"], ["vin"])


def means_qualifier(name: str) -> bool:
    return _has(_QUALIFIER, name) or means_limit(name)


def means_count(name: str) -> bool:
    """'Qty' or 'Number in state'; not 'CD4 count', 'Frequency (Hz)' or 'Unit No'."""
    words = name_words(name.replace("#", " number "))
    if any(map(str.isdigit, name)):
        return False
    if words in (["n"], ["number"], ["num"], ["sample", "size"]) or (
        len(words) == 1 and words[0] in _PLURALS
    ):
        return True
    is_led = len(words) > 1 and words[0] in _NUMBER
    rest = [word for word in words[is_led:] if not _COUNT.fullmatch(word)]
    return (is_led or _has(_COUNT, name)) and all(map(_COUNTED.fullmatch, rest))


def _is_an_age_of(pattern: re.Pattern[str], name: str) -> bool:
    """Whether the name has such a word, and besides only words of time: not 'start temp'."""
    rest = (word for word in name_words(name) if not pattern.fullmatch(word))
    return _has(pattern, name) and all(_OF_TIME.fullmatch(w) or units.is_unit(w) for w in rest)


def means_entry(name: str) -> bool:
    return _is_an_age_of(_ENTRY, name) or name.casefold() in ("t0", "time0", "age0")


def means_last_inspection(name: str) -> bool:
    """Whether it names the last time at which a unit was seen not to have failed."""
    is_last = not {"last", "prev", "previous", "prior"}.isdisjoint(name_words(name))
    return is_last and _has(_INSPECTION, name)


def means_lower_end(name: str) -> bool:
    return _is_an_age_of(_LOWER_END, name) or means_last_inspection(name)


def means_upper_end(name: str) -> bool:
    return _is_an_age_of(_UPPER_END, name)


def means_truncation(name: str) -> bool:
    return _has(_TRUNCATION, name)


def means_cumulative(name: str) -> bool:
    return _has(_CUMULATIVE, name) or bool(re.search(r"to.?date|so.far|running.total", name, re.I))


def means_at_risk(name: str, counted: bool = True) -> bool:
    """Units that were shipped or sold are at risk only in a table whose rows are `counted`."""
    words = " ".join(name_words(name.replace("#", " number ")))
    is_named = bool(_AT_RISK.search(words)) or words in ("inspected", "tested", "on test")
    return is_named or (counted and words in ("shipped", "sold", "exposed"))


def means_mode(name: str) -> bool:
    words = set(name_words(name))
    return _has(_MODE, name) or (_has(_FAILED, name) and bool(words & {"type", "reason", "code"}))


def means_measurand(name: str) -> bool:
    """Whether the column says what each row is a measurement of."""
    return _has(_MEASURAND, name) or means_endpoint(name)


def means_endpoint(name: str) -> bool:
    return _has(_ENDPOINT, name)


def _names_one(pattern: re.Pattern[str], name: str) -> bool:
    words = [word for word in name_words(name) if word not in _NUMBERING]
    return bool(words) and all(map(pattern.fullmatch, words))


def means_individual(name: str) -> bool:
    """'id', 'Patient No' or 'unit_id'; not 'lot id', nor 'patient age'."""
    numbered = not _NUMBERING.isdisjoint(name_words(name))
    serial = "serial" in name_words(name) or name_words(name) in (["id"], ["s", "n"])
    return serial or _names_one(_INDIVIDUAL, name) or (numbered and "unit" in name_words(name))


def means_equipment(name: str) -> bool:
    """'engine' or 'Machine ID', which may be the unit itself, or a place where units are tested."""
    return _names_one(_EQUIPMENT, name)


def means_trait(name: str) -> bool:
    """Whether it names what a unit is or was given, and so not what became of it."""
    return _has(_TRAIT, name)
