"""A comparison of several levels in sentences: their order, and the pairs that differ."""

from collections.abc import Iterable, Sequence

from analytic.errors import join_words
from analytic.questions.comparisons import level_name
from bayesmodels.analysis import digits
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.comparison import LevelsCompared, Shown
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.levels import Level

_MOST_RANKED, _MOST_CLAUSES, _MOST_NAMES = 8, 4, 20


def ranking(label: str, compared: LevelsCompared) -> str:
    each = [
        f"{_named([level])} ({_estimate(*one)})" for level, one in compared.answers[label].items()
    ]
    by = f"By {compared.levels.column}"
    if len(each) > _MOST_RANKED:
        return (
            f"{by}, the {label} is highest for {join_words(each[:3])}, and lowest for {each[-1]}."
        )
    return f"{by}, from the highest {label} to the lowest: {join_words(each)}."


def _estimate(claim: Claim, figure: Figure) -> str:
    return (
        claim.written(figure) if figure.estimate is None else claim.number(figure.estimate, figure)
    )


def pairs_that_differ(pairs: Sequence[Shown], levels: int) -> str:
    """'Of the 3 pairs, 1 is shown to differ: b exceeds a.' Empty unless all were compared."""
    first = pairs[0][0]
    has_a_control = first.joint is not None and first.joint.has_a_control
    if first.pair is None or len(pairs) != (levels - 1) * (1 if has_a_control else levels / 2):
        return ""
    below: dict[Level, list[Level]] = {}
    for claim, figure in pairs:
        is_reversed = isinstance(claim, EffectClaim) and claim.is_hazard_ratio
        if claim.pair and (side := claim.shown(figure)):
            high, low = claim.pair[:: -side if is_reversed else side]
            below.setdefault(high, []).append(low)
    size = sum(map(len, below.values()))
    many = {0: "none is", 1: "one is", len(pairs): "each is"}.get(size, f"{size} are")
    lead = f"Of the {len(pairs)} pairs, {many} shown to differ"
    if has_a_control:
        control = level_name(first.factor, first.pair[1])
        lead = f"Of the {len(pairs)} other levels, {many} shown to differ from {control}"
    alike: dict[frozenset[Level], list[Level]] = {}
    for high in sorted(below, key=lambda one: -len(below[one])):
        alike.setdefault(frozenset(below[high]), []).append(high)
    verb = "exceed" if first.study.data.of_values else "outlast"
    clauses = [
        f"{_named(highs)} {verb}{'s' * (len(highs) == 1)} {_named(below[highs[0]])}"
        for highs in alike.values()
    ]
    names = sum(len(lows) + len(highs) for lows, highs in alike.items())
    if not clauses or len(clauses) > _MOST_CLAUSES or names > _MOST_NAMES:
        return f"{lead}."
    return f"{lead}: {'; '.join(clauses)}."


def _named(levels: Iterable[Level]) -> str:
    return join_words(one if isinstance(one, str) else f"{one:.10g}" for one in levels)


def without_a_model(compared: LevelsCompared | None) -> list[str]:
    if compared is None or (test := compared.log_rank) is None:
        return []
    how, tested = (
        ", which adjusts for nothing," * compared.is_adjusted,
        digits.p_value(test.p_value),
    )
    return [f"The log-rank test of {compared.levels.column}{how} gives {tested}."]
