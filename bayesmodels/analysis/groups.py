"""One analysis for each group of a table, and whether the groups differ."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

import analytic as an
from analytic.answers.groups import compare_groups
from analytic.answers.terms import TermTest
from analytic.display import Table, rounded
from analytic.errors import join_words, warn
from analytic.parallel import run_jobs
from analytic.posterior.earlier import COUNTED_TWICE
from analytic.posterior.same_units import share_units
from analytic.questions.base import LOWER, Question
from analytic.types import Point
from bayesmodels.analysis import digits
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.evidence import differ, evidence
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.result import Analysis
from bayesmodels.analysis.run_on import about
from bayesmodels.analysis.study import Study, points_of, read_earlier, refuse_as_its_own_earlier
from bayesmodels.analysis.whole import collecting_warnings, run
from bayesmodels.report.documents import SCHEMA, OfRows, Origin
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables import limits
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.options import keywords_of
from bayesmodels.tables.reading import read_table
from bayesmodels.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_MANY_GROUPS, _SMALL_GROUP = 8, 10  # groups; failures
_MOST_NAMED = 8
_MOST_TOLD = 3  # groups whose doubts are spelled out


@dataclass(frozen=True, repr=False, eq=False)
class Fleet(OfRows):
    """The result of `analyze_groups`.

    Attributes
    ----------
    by : str
        The column of the groups.
    groups : dict
        The `Analysis` of each group that has an estimate.
    no_estimate : dict
        The reason for each that has none.
    comparison : tuple
        Likelihood-ratio tests of whether the groups differ: in "life" under a common spread, and
        in "the rest" of the parameters. Each has a `term`, `likelihood_ratio`, `df`, `p_value` by
        χ², and `corrected_p_value`, which allows for few failures.
    notes, warnings : tuple of str
        As in `Analysis`.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> table = {"lot": list("aaabbb"), "hours": ["3", "5", "9", "4+", "4+", "4+"]}
    >>> list(bm.analyze_groups(table, "lot", time="hours").no_estimate)
    ['b']
    """

    by: str
    groups: dict[str, Analysis]
    no_estimate: dict[str, str]
    comparison: tuple[TermTest, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _origin: Origin
    _shows_progress: bool = True

    @property
    def source(self) -> str:
        """The name of the table."""
        return self._origin.source

    @property
    def findings(self) -> list[str]:
        """The conclusions in plain sentences."""
        sentences = [*self._verdicts(), *self._doubts(), self._headline()[1], *self._differences()]
        with_outliers = sum(bool(one._outliers.unexplained) for one in self.groups.values())
        alpha = self._first.belief.study.options.alpha
        if with_outliers:
            sentences.append(
                f"There are outliers or undecided rows in {with_outliers:,} of "
                f"{digits.counted(len(self.groups), 'group')}. Each is screened on its own, so up "
                f"to one clean group in {rounded(1 / alpha, 0, LOWER):.0f} gets a flag."
            )
        elif screened := sum(one.screen is not None for one in self.groups.values()):
            which = "" if screened == len(self.groups) else " that could be screened"
            sentences.append(f"No outlier was found in any group{which}.")
        failures = [one.data.failures for one in self.groups.values()] + [0] * len(self.no_estimate)
        few = sorted(failures)[len(failures) // 2] < _SMALL_GROUP and len(failures) > 2
        if (few or len(failures) >= _MANY_GROUPS) and not self._first.data.lots:
            column = self.by if self.by.isidentifier() else f"`{self.by}`"
            sentences.append(
                f"If these groups are lots from one source, (1|{column}) in --formula, in place of "
                "--by, lets each borrow from the others, and predicts the next."
            )
        refused = list(self.no_estimate.items())
        sentences += [
            f"No estimate for {self.by} = {name}. {why}" for name, why in refused[:_MOST_NAMED]
        ]
        if len(refused) > _MOST_NAMED:
            sentences.append(
                f"--json has the reasons for the other {len(refused) - _MOST_NAMED:,}."
            )
        return sentences

    def _verdicts(self) -> Iterator[str]:
        for j, first in enumerate(self._first.requirements):
            names: dict[str, list[str]] = {}
            for name, one in self.groups.items():
                names.setdefault(one.requirements[j].verdict, []).append(name)
            each = (
                f"{verdict} for {self.by} = {join_words(own)}"
                if len(own) <= _MOST_NAMED
                else f"{verdict} for {len(own):,} groups"
                for verdict, own in names.items()
            )
            level = self._first.belief.study.level
            yield f"At {level} confidence, the requirement {first.text} is {'; '.join(each)}."

    def _doubts(self) -> Iterator[str]:
        """The first challenge that matters in each of a few groups. The table tells the rest."""
        doubted = {}
        for name, one in self.groups.items():
            told = (c for c in one._findings.told if c.kind not in ("rows", "beyond"))
            if first := next(
                (c for c in told if c.decides and (c.matters or c.is_always_told)), None
            ):
                doubted[name] = [
                    one._findings.words.sentence(first),
                    *one._findings.advice([first]),
                ]
        for name, sentences in list(doubted.items())[:_MOST_TOLD]:
            yield " ".join([f"For {self.by} = {name}:", *sentences])
        if len(doubted) > _MOST_TOLD:
            others = digits.counted(len(doubted) - _MOST_TOLD, "more group")
            yield f"--full has the doubts of {others}."

    def _differences(self) -> Iterator[str]:
        alpha = 1 - self._first.belief.study.options.level
        all_fitted = not self.no_estimate and all(one.fit for one in self.groups.values())
        informed = any(one.belief.study.options.informed for one in self.groups.values())
        for test in self.comparison:
            groups = "groups" if all_fitted or test.term == "life" else "groups with a fit"
            if test.term == "life":
                how = f"{self._first.data.words.life}, given a common spread"
            else:
                how = "spread or in other ways" if len(self.comparison) > 1 else "any way"
            lead = "By the new rows alone, without your priors, the" if informed else "The"
            yield f"{lead} {groups} {differ(test, alpha)} in {how} ({evidence(test, alpha)})."
        if informed and self.comparison:
            yield f"With {self.by} in --formula, in place of --by, the test would use them too."

    @property
    def _first(self) -> Analysis:
        return next(iter(self.groups.values()))

    @property
    def _questions(self) -> list[Question]:
        """Those of the groups' conclusions, other than a forecast."""
        claims = (claim for one in self.groups.values() for claim in one._lead.answers)
        asked = (claim.question for claim in claims if not isinstance(claim, ForecastClaim))
        return list({question.key: question for question in asked}.values())

    @property
    def _full(self) -> bool:
        return self._first._full

    def _headline(self) -> tuple[str, str]:
        verdicts = [one._checking.verdict for one in self.groups.values()]
        misfits = [name for name, one in self.groups.items() if one._checking.doubts]
        title = self._first.belief.layout.title
        if misfits:
            named = join_words(
                [*misfits[:_MOST_NAMED], *(["others"] if len(misfits) > _MOST_NAMED else [])]
            )
            return (
                "misfit",
                f"Misfit: the {title} does not fit {self.by} = {named}. By chance, up to one group "
                "in 20 misses the check.",
            )
        fits = len(verdicts) - verdicts.count("too little data")
        if not fits:
            return "too little data", f"No group has enough data to tell whether the {title} fits."
        rest = ", or well enough for these answers" * ("misfit" in verdicts)
        rest += "" if fits == len(verdicts) else "; the rest have too little data to tell"
        return (
            "fits",
            f"The {title} fits {digits.counted(fits, 'group')} of {len(verdicts):,}{rest}.",
        )

    def _banner(self) -> tuple[str, list[str]]:
        """The verdicts, and whether the groups differ, are what a reader wants to know first."""
        tone, on_the_model = self._headline()
        return tone, [*self._verdicts(), *self._differences(), on_the_model]

    def _key_numbers(self) -> list[Table]:
        return []

    def _records(self) -> list[dict[str, Any]]:
        return [
            {self.by: name} | row for name, one in self.groups.items() for row in one._records()
        ]

    def _json(self) -> dict[str, Any]:
        groups = []
        for name, one in self.groups.items():
            groups.append({"group": name} | one._json())
            one._case.drift.release()
        groups += [{"group": name, "error": why} for name, why in self.no_estimate.items()]
        return {
            "schema": SCHEMA,
            "version": __version__,
            "by": self.by,
            "groups": groups,
            "comparison": [test._asdict() for test in self.comparison],
            "findings": self.findings,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _sections(self, full: bool) -> list[Section]:
        first, study = self._first, self._first.belief.study
        header = [
            self.by,
            first.data.words.units,
            first.data.words.exact,
            "model",
        ]
        for question in self._questions:
            header += [question.label, f"{study.level} interval"]
        texts = [one.text for one in first.requirements]
        header += ["requirement"] if len(texts) == 1 else texts
        header += ["forecast"] if study.options.forecast else []
        header += [
            f"{'met' if len(texts) == 1 else f'{text} met'} after {study.amount(time)} more"
            for text in texts
            for time in study.options.further_times
        ]
        questions, notes = self._questions, ["Each figure is that of the group's own analysis."]
        rows = [_summary(name, one, questions) for name, one in self.groups.items()]
        if any(str(cell).endswith("†") for row in rows for cell in row[1:]):
            notes.append(
                "A † marks one that is not its model's, since that misfits or the data end "
                "before it."
            )
        if any(one.belief.no_posterior for one in self.groups.values()):
            notes.append("A * marks a group without a posterior, whose figures are by likelihood.")
        sections = [
            Section("How the table was read", list(self.notes)),
            Section("Findings", self.findings),
            Section("Groups", [Table("", [*header, "outliers"], rows, notes)]),
        ]
        for name, one in self.groups.items():
            own = (part for part in one._sections_as_a_group() if part.blocks)
            sections += [
                Section(f"{part.title}, for {self.by} = {name}", part.blocks) for part in own
            ]
        return sections + ([*first._of_the_model[-1].sections()] if full and not self._full else [])

    def _diagnostics(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat([one._diagnostics() for one in self.groups.values()])

    @property
    def _title(self) -> str | None:
        return self._first._title

    def _pictures(self) -> Iterator[Plan]:
        return islice(self._by_question(), 1)

    def _more_pictures(self) -> Iterator[Plan]:
        return islice(self._by_question(), 1, None)

    def _by_question(self) -> Iterator[Plan]:
        from bayesmodels.plots.intervals import plot_groups

        study = self._first.belief.study
        for question in self._questions:
            pairs = {name: _figure(one, question) for name, one in self.groups.items()}
            spreads = {
                name: pair[1].spread
                for name, pair in pairs.items()
                if pair and pair[1].estimate is not None and np.isfinite(pair[1].estimate)
            }
            label = study.axis_of(question)
            if spreads:
                yield Plan(
                    lambda ax, s=spreads, text=label: plot_groups(s, ax, label=text, by=self.by),  # type: ignore[misc]
                    f"The {question.label} in each group, with its {study.level} interval.",
                )


def _figure(one: Analysis, question: Question) -> tuple[Claim, Figure] | None:
    return next((pair for pair in one._lead.figures if pair[0].question.key == question.key), None)


def _summary(name: str, one: Analysis, questions: list[Question]) -> list[object]:
    data = one.data
    known = data.exact if data.measured else data.failed
    verdict = one._checking.verdict.replace("too little data", "untested")
    cells: list[object] = [
        name + " *" * bool(one.belief.no_posterior),
        data.n,
        int(data.count[known].sum()),
        verdict,
    ]
    for question in questions:
        if (pair := _figure(one, question)) is None:
            cells += ["", ""]
        elif pair[1].estimate is None:
            cells += ["", pair[0].written(pair[1])]
        else:
            claim, figure = pair
            mark = " †" * (figure.basis != "model")
            cells += [claim.number(figure.spread[1], figure) + mark, claim.between(figure)]
    cells += [judgement.verdict for judgement in one.requirements]
    for claim, figure in one._lead.figures:
        if isinstance(claim, ForecastClaim):
            cells.append(claim.between(figure) + " †" * (figure.basis != "model"))
    for judgement in one.requirements:
        cells += ["" if p is None else about(p) for p in judgement.run_on.chances.values()]
    rows = one._outliers.unexplained
    return [*cells, ", ".join(map(str, rows[:6])) + " …" * (len(rows) > 6)]


@keywords_of(Options)
def analyze_groups(table: Any, by: str, *, n_jobs: int | None = None, **options: Any) -> Fleet:
    """`analyze` each group of a table, and test whether the groups differ.

    A group without an estimate does not stop the rest. Rows keep their numbers in the whole table,
    and all groups predict at the same covariates.

    Parameters
    ----------
    table : path, stream or table
        As in `read_observations`.
    by : str
        The column of the groups.
    n_jobs : int, optional
        joblib's number of processes. Inside ``joblib.parallel_config(backend="dask")`` the groups
        go to a Dask cluster, with the same results.
    **options

    Returns
    -------
    Fleet

    Examples
    --------
    >>> import bayesmodels as bm
    >>> table = bm.example("motorette").table()
    >>> fleet = bm.analyze_groups(table, "temp", time="hours", event="failed")
    >>> list(fleet.groups), list(fleet.no_estimate)
    (['170', '190', '220'], ['150'])
    """
    chosen = Options.of(options)
    refuse_as_its_own_earlier(table, chosen)
    raw, whole = read_table(table, chosen, by)
    if whole.groups is None or whole.groups.levels is None:
        raise an.DataError("Name the column to group by.")
    names, codes = whole.groups.levels, whole.groups.values
    limits.refuse_above(limits.GROUPS, len(names), "groups", "Group by another column.")
    points, notes = points_of(chosen.at, whole)
    each = replace(chosen, progress=False)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    parts = dict(zip(names, members, strict=True))
    earlier = _earlier_by_group(chosen, whole, by, notes)
    jobs = [
        (whole.take(index), replace(each, **earlier[name]), f"{by} = {name}", points)
        for name, index in parts.items()
    ]
    each = replace(each, at=points, earlier=None, earlier_weight=1.0)
    outcomes = dict(
        zip(names, run_jobs(_analyze_group, jobs, "Groups", n_jobs, chosen.progress), strict=True)
    )
    groups = {name: one for name, one in outcomes.items() if isinstance(one, Analysis)}
    no_estimate = {name: one for name, one in outcomes.items() if isinstance(one, str)}
    if not groups:
        raise an.NoEstimateError(
            f"No group has an estimate. For {by} = {names[0]}: {outcomes[names[0]]}"
        )
    first, *others = (one._unusable for one in groups.values())
    chosen.refuse({name: why for name, why in first.items() if all(name in one for one in others)})
    raised = [
        f"{by} = {name}: {warning}"
        for name, one in groups.items()
        for warning in one.warnings[len(whole.warnings) :]
    ]
    for warning in raised:
        warn(warning)
    origin = Origin.of("analyze_groups", table, {"by": by, **options}, raw)
    reading = (
        f"Read {digits.counted(len(whole.rows), 'row')} of {origin.source}: {whole.describe()}."
    )
    fitted = {name: one.fit for name, one in groups.items() if one.fit is not None}
    with collecting_warnings():
        comparison = (
            ()
            if chosen.is_own
            else compare_groups(
                lambda index: Study.of(whole.take(index), each, "")[0].layout,
                parts,
                whole.count * np.isfinite(whole.upper),
                fitted,
            )
        )
    return Fleet(
        by,
        groups,
        no_estimate,
        comparison,
        (reading, *whole.notes, *notes),
        (*whole.warnings, *raised),
        origin,
        chosen.progress,
    )


def _earlier_by_group(
    options: Options, new: LifeTable, by: str, notes: list[str]
) -> dict[str, dict[str, Any]]:
    """The options that give each group its own earlier rows, and no other group's."""
    assert new.groups is not None
    names = new.groups.levels or ()
    if options.earlier is None:
        return {name: {} for name in names}
    if (table := read_earlier(new, options, notes, by)[0]) is None or table.groups is None:
        raise an.DataError(f"To match the groups, give earlier= as a table with the column {by!r}.")
    if share_units(new.without_formulas(), table.without_formulas()):  # one group may not show it
        raise an.DataError(COUNTED_TWICE)
    levels, found = table.groups.levels or (), dict[str, dict[str, Any]]()
    for name in names:
        found[name] = {"earlier": None, "earlier_weight": 1.0}
        if name in levels:
            rows = table.take(np.flatnonzero(table.groups.values == levels.index(name)))
            found[name] = {"earlier": rows.without_formulas().replace(unit=table.unit)}
    if not set(names) & set(levels):
        raise an.DataError(
            f"The earlier table has none of these groups: its {by} is "
            f"{join_words(levels[:_MOST_NAMED])}. Each group takes only its own earlier rows."
        )
    notes.append("Each group takes only its own rows of the earlier table.")
    if lacking := [name for name in names if name not in levels]:
        notes.append(f"There are no earlier rows for {by} = {join_words(lacking[:_MOST_NAMED])}.")
    return found


def _analyze_group(job: tuple[LifeTable, Options, str, tuple[Point, ...]]) -> Analysis | str:
    try:
        result = run(*job)
    except (an.DataError, an.NoEstimateError) as error:
        return str(error)
    result._case.release()
    return result
