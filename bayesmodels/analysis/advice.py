"""An alternative as the options that select it."""

import shlex

import analytic as an
from analytic.errors import join_words
from analytic.posterior.assignment import choose_quantities
from bayesmodels.analysis.study import Study
from bayesmodels.tables.design import Design


def options_for(study: Study, alternative: an.Alternative) -> str:
    """The changes to the command."""
    words = []
    if alternative.family != study.layout.family.name:
        words += ["--family", alternative.family]
    if (options := alternative.fit.layout.model._options) != study.layout.model._options:
        words += options
    if isinstance(design := study.data.encoder, Design):
        words += _formulas(study, design, alternative)
    gone = [
        f"--{key}" if key in ("spread", "share") else f"--vary {key}"
        for key in study.data.formulas
        if key not in alternative.fit.data.formulas
    ]
    if alternative.fit.layout.family != study.layout.family:
        gone += [f"--{name}" for name in ("shape", "sigma") if getattr(study.options, name)]
    gone += [f"the prior on {name}" for name in _foreign_priors(study, alternative)]
    parts = [shlex.join(words), f"leave out {join_words(gone)}" if gone else ""]
    return ", and ".join(filter(None, parts))


def _formulas(study: Study, design: Design, alternative: an.Alternative) -> list[str]:
    changes, words, lots = alternative.changes, [], ""
    for lot in design.lots:
        lots += f" + (1|{quoted(lot)})"
    if changes.logged or changes.curved:
        terms = (changes.term(name, _written(design, name)) for name in study.data.names)
        words += ["--formula", " + ".join(dict.fromkeys(terms)) + lots]
    if changes.by_level:
        names = dict.fromkeys(one.name for one in design.covariates.values())
        words += ["--formula", " * ".join(f"C({quoted(name)})" for name in names) + lots]
        # The typical value of a category is not that of a number.
        for name, value in () if study.options.at else study.points[0].items():
            words += [] if isinstance(value, str) else ["--at", f"{name}={value:.12g}"]
    for key, columns in changes.varied.items():
        words += [f"--{key}", " + ".join(dict.fromkeys(_written(design, one) for one in columns))]
    return words


def quoted(name: str) -> str:
    """A column's name as a formula has it."""
    return name if name.isidentifier() else f"`{name}`"


def formula_with(study: Study, term: str, in_place_of: str | None = None) -> str:
    design = study.data.encoder
    terms = [term if one == in_place_of else one for one in terms_of(study)]
    lots = [f"(1|{quoted(lot)})" for lot in getattr(design, "lots", ()) or study.data.groupings]
    return " + ".join(dict.fromkeys([*terms, term, *lots]))


def terms_of(study: Study, column: str | None = None) -> list[str]:
    """Those of the formula, without its lots; or that of one column of the design."""
    if not isinstance(design := study.data.encoder, Design):
        return []
    names = study.data.names if column is None else [column]
    return list(dict.fromkeys(_written(design, name) for name in names))


def _written(design: Design, column: str) -> str:
    """The term of a column of the design, as a formula would have it."""
    texts = []
    for factor in design.factors[column]:
        text, variable = design.formula.spell(factor, True), design.formula.variables.get(factor)
        texts.append(f"C({text})" if variable and variable.categorical else text)
    return ":".join(texts)


def _foreign_priors(study: Study, alternative: an.Alternative) -> list[str]:
    """Those on parameters that the alternative does not have."""
    found = []
    for name, prior in (study.options.priors or {}).items():
        try:
            choose_quantities(alternative.fit.layout, {name: prior}, study.points[0])
        except an.DataError:
            found.append(name)
    return found
