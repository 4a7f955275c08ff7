"""The conclusion in tables: a row for each level that is compared, and one for any other figure."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isfinite

from analytic.data.observations import Observations
from analytic.display import Table
from analytic.questions.base import LOWER, UPPER
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.comparison import LevelsCompared, Shown
from bayesmodels.analysis.conclusion_words import speaks
from bayesmodels.analysis.figures import MODEL, Figure
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.levels import Level, Pair
from bayesmodels.analysis.requirements import NOT_MET

_MOST_PAIRS = 6  # of the compared levels, beyond which their letters stand for them
_MOST_ROWS = 12


def tables_of(headline: Headline, compared: LevelsCompared | None) -> list[Table]:
    found, told = list[Table](), set[Claim]()
    for label, answers in compared.answers.items() if compared else ():
        assert compared is not None
        pairs = compared.compared(label) or ({} if found else compared.effects)
        against = {a: one for (a, b), one in pairs.items() if b == compared.levels.values[0]}
        if not (table := _by_level(compared, label, against)).fits_a_terminal:
            table = _by_level(compared, label, against := {})
        found.append(table)
        told |= {claim for claim, _ in (*answers.values(), *against.values())}
        if compared.letters(label):
            many: Iterable[dict[Pair, Shown]] = (pairs, compared.effects)
            told |= {c for own in many if len(own) > _MOST_PAIRS for c, _ in own.values()}
    # A requirement keeps its own row, with the bound that decides it.
    rest = [(c, one) for c, one in headline.figures if c not in told or (c.pair and c.requirements)]
    kept = [(c, one) for c, one in rest if len(rest) <= _MOST_ROWS or _is_needed(headline, c)]
    found += [by_figure(headline, kept)] if kept else []
    if found and (note := _on_joint_intervals(headline)):
        note += " Some of them are left out here." * (len(kept) < len(rest))
        found[-1] = replace(found[-1], notes=[*found[-1].notes, note])
    return found


def _is_needed(headline: Headline, claim: Claim) -> bool:
    """The pairs that a long table leaves out are in the appendix."""
    return not claim.joint or (speaks(headline, claim) and not claim.is_aside)


def by_figure(headline: Headline, figures: Iterable[Shown]) -> Table:
    rows, level, seen = [], headline.case.study.level, set[Claim]()
    for claim, figure in figures:
        is_beside = figure.basis != MODEL and claim not in seen
        own = _own(headline, claim) if is_beside and figure.label.startswith(claim.label) else ""
        rows.append((figure.label, *_cells(claim, figure), _bounds(claim, figure), own))
        seen.add(claim)
    header = ["", "estimate", f"{level} interval", f"{level} bound", "by the model alone"]
    return _without_empty_columns("", header, rows)


def _observed(rows: Observations) -> int:
    """The failures; or, of measured values, those that are not beyond a limit."""
    return rows.failures - (rows._units()["left"] if rows.of_values else 0)


def _by_level(compared: LevelsCompared, label: str, against: dict[Level, Shown]) -> Table:
    """The last column holds each level `against` the reference."""
    headline, levels, letters = compared.headline, compared.levels, compared.letters(label)
    study, rows, are_free = headline.case.study, [], []
    is_complete = _observed(study.data) == study.data.n
    for level, (claim, figure) in compared.answers[label].items():
        own, free = compared.rows[level], compared.model_free(level, claim)
        are_free.append(free is not None and free.interval == figure.interval)
        answers = (
            claim.brief(figure),
            letters.get(level, ""),
            claim.unitless(_bounds(claim, figure)),
            "" if free is None or are_free[-1] else _brief_without_a_model(claim, free),
            "" if figure.basis == MODEL else _own(headline, claim),
            against[level][0].brief(against[level][1]) if level in against else "",
        )
        size = f"{own.n:,}" if is_complete else f"{_observed(own):,} of {own.n:,}"
        rows.append((_text(level), size, *(text.replace("%", "") for text in answers)))
    without_a_model = (
        "Turnbull" if (study.data.failed & ~study.data.exact).any() else "Kaplan–Meier"
    )
    kind = next((_kind(one) for one, _ in against.values()), "")
    header = [
        levels.column,
        "n" if is_complete else study.data.words.exact,
        without_a_model if all(are_free) else "estimate",
        "letters",
        f"{study.level} bound",
        without_a_model + ", unadjusted" * compared.is_adjusted,
        "by the model alone",
        f"{kind} against {_text(levels.values[0])}",
    ]
    unit = {"time": study.unit, "share": "%"}.get(claim.question.unit(study.layout))
    title = f"The {label}{f', in {unit}' if unit else ''}, with {study.level} intervals"
    note = "Levels that share a letter are not shown to differ."
    return replace(_without_empty_columns(title, header, rows), notes=[note] * bool(letters))


def _brief_without_a_model(claim: Claim, figure: Figure) -> str:
    """Where all have lasted, or none, an interval has one end."""
    if claim.link.ends == 2 and figure.estimate in (0, 1):
        ends = (
            claim.number(end, figure) if 0 < end < 1 else f"{end:.0%}" for end in figure.interval
        )
        return f"{figure.estimate:.0%} ({' to '.join(ends)})"
    return claim.brief(figure)


def _kind(claim: Claim) -> str:
    return claim.kind if isinstance(claim, EffectClaim) else claim.question.kind  # type: ignore[attr-defined]


def _on_joint_intervals(headline: Headline) -> str:
    joint = [claim.joint for claim in headline.answers if claim.joint]
    if not joint:
        return ""
    methods = sorted({"Dunnett" if one.has_a_control else "Tukey" for one in joint})
    level, by = headline.case.study.level, " and ".join(methods)
    return f"The intervals that compare one column's levels hold together at {level} ({by})."


def _without_empty_columns(title: str, header: list[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [j for j in range(len(header)) if any(row[j] for row in rows)]
    cells = [[row[j] for j in used] for row in rows]
    return Table(title, [header[j] for j in used], cells, is_wrapped=True)


def _bounds(claim: Claim, figure: Figure) -> str:
    sides = (LOWER, UPPER) if NOT_MET in claim.verdicts(figure) else claim.sides
    bounds = ((claim.bound(figure, side), side) for side in sides)
    words = {LOWER: "at least", UPPER: "at most"}
    return ", ".join(f"{words[side]} {text}" for text, side in bounds if text)


def _own(headline: Headline, claim: Claim) -> str:
    """It is written unlike the figure that leads, so that neither is taken for the other."""
    own = claim.trimmed(headline.case.own[claim])
    if claim.brief(own) == claim.brief(claim.trimmed(headline.answers[claim][0])):
        return ""
    if own.estimate is None or own.interval[0] == own.interval[1]:
        return claim.brief(own)
    ends = "from " * all(map(isfinite, own.interval)) + claim.between(own)
    return claim.unitless(f"{claim.number(own.estimate, own)}, {ends}")


def _cells(claim: Claim, figure: Figure) -> tuple[str, str]:
    if figure.estimate is None:
        return "", "" if claim.bound(figure, LOWER) else claim.between(figure)
    is_certain = figure.interval[0] == figure.interval[1]
    return claim.number(figure.estimate, figure), "" if is_certain else claim.between(figure)


def _text(level: Level) -> str:
    return level if isinstance(level, str) else f"{level:.10g}"
