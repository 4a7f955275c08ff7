"""One analysis for each group of a table."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from analytic.display import Table, span
from analytic.errors import AnalysisWarning, DataError, NoEstimateError
from analytic.parallel import run_jobs
from bayesmodels.analysis import Analysis, provenance
from bayesmodels.options import Options, Settings, split_options
from bayesmodels.pipeline import points_of, run
from bayesmodels.report.documents import Document
from bayesmodels.report.json_form import SCHEMA
from bayesmodels.report.sections import Section, prior_section
from bayesmodels.tables import limits
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.reading import read_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Fleet(Document):
    """The `Analysis` of each of the `groups`, and the reason for each that has `no_estimate`.

    To save memory a group keeps its summaries, but not its `posterior` or its `draws`.

    >>> import bayesmodels as bm
    >>> table = {"lot": list("aaabbb"), "hours": ["3", "5", "9", "4+", "4+", "4+"]}
    >>> list(bm.analyze_groups(table, "lot", time="hours").no_estimate)
    ['b']
    """

    source: str
    by: str
    groups: dict[str, Analysis]
    no_estimate: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _raw: RawTable
    _path: str | None
    _call: str

    def _json(self) -> dict[str, Any]:
        groups = [{"group": name} | one._json() for name, one in self.groups.items()]
        groups += [{"group": name, "error": why} for name, why in self.no_estimate.items()]
        return {
            "schema": SCHEMA,
            "by": self.by,
            "groups": groups,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _sections(self) -> list[Section]:
        first = next(iter(self.groups.values()))
        flagged = sum(bool(one.screen and one.screen.rows) for one in self.groups.values())
        lead = [
            f"{len(self.groups):,} of {len(self.groups) + len(self.no_estimate):,} groups by "
            f"{self.by!r} have a {first.family} estimate, and {flagged:,} of them a flagged row. "
            "Each group is screened on its own, so about one clean group in "
            f"{1 / first.screen.alpha if first.screen else 20:.0f} gets a flag."
        ]
        lead += [
            f"No estimate for {self.by} = {name}. {why}" for name, why in self.no_estimate.items()
        ]
        counted = ["samples", "measured"] if first.data.measured else ["units", "failed"]
        header = [self.by, *counted, "shape" if first.fit and first.fit.shape else "sigma"]
        for quantile in first.quantiles:
            header += [quantile.label, "95% HPD"]
        unit = f"The {first.data._words.value}s are in {first.unit}. " if first.unit else ""
        marked = any(one.no_posterior for one in self.groups.values())
        starred = (
            " A * marks a group without a posterior, whose figures are by likelihood." * marked
        )
        summary = Table(
            "",
            [*header, "flagged rows"],
            [
                [name + " *" * bool(one.no_posterior), *_summary_cells(one, header[3])]
                for name, one in self.groups.items()
            ],
            [f"{unit}Figures are posterior medians.{starred}"],
        )
        return [
            Section("Findings", lead),
            Section("Groups", [summary]),
            prior_section(first),
            Section("How the table was read", list(self.notes)),
        ]

    def _diagnostics(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat([one._diagnostics() for one in self.groups.values()])

    def _pictures(self) -> list[Any]:
        from bayesmodels.report.pictures import group_pictures

        return group_pictures(self.by, self.groups)


def _summary_cells(one: Analysis, spread: str) -> list[object]:
    data, fit = one.data, one.fit
    known = data.exact if data.measured else data.failed
    cells: list[object] = [data.n, int(data.count[known].sum())]
    if one.belief.method is not None:
        estimates = one.belief.summaries[one.belief.method].estimates
        cells.append(estimates[spread].median if spread in estimates else "")
    else:
        cells.append(getattr(fit, spread))
    for quantile in one.quantiles:
        centre, interval = quantile.centre_and_interval
        cells += [centre, span(interval)]
    rows = one.screen.rows if one.screen else ()
    return [*cells, ", ".join(map(str, rows[:6])) + " …" * (len(rows) > 6)]


def analyze_groups(
    table: Any, by: str, *, n_jobs: int | None = None, **options: Unpack[Options]
) -> Fleet:
    """`analyze` each group of the column `by`. A group without an estimate does not stop the rest.

    The groups run through joblib: `n_jobs` is its number of processes, and inside
    `joblib.parallel_config(backend="dask")` they go to a Dask cluster. The results are the same.
    Rows keep their numbers in the whole table, and all groups predict at the same covariates.

    >>> import bayesmodels as bm
    >>> table = bm.example("motorette").table()
    >>> fleet = bm.analyze_groups(table, "temp", time="hours", event="failed")
    >>> list(fleet.groups), list(fleet.no_estimate)
    (['170', '190', '220'], ['150'])
    """
    reading, settings = split_options(options)
    raw, whole = read_table(table, reading, by)
    if whole.groups is None or whole.groups.levels is None:
        raise DataError("Name the column to group by.")
    names, codes = whole.groups.levels, whole.groups.values
    limits.refuse_above(limits.GROUPS, len(names), "groups", "Group by another column.")
    points, notes = points_of(settings.at, whole)
    each = replace(settings, at=points, progress=False)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    jobs = [
        (whole.take(index), each, f"{by} = {name}")
        for name, index in zip(names, members, strict=True)
    ]
    outcomes = dict(
        zip(names, run_jobs(_analyze_group, jobs, "Groups", n_jobs, settings.progress), strict=True)
    )
    groups = {name: one for name, one in outcomes.items() if isinstance(one, Analysis)}
    no_estimate = {name: one for name, one in outcomes.items() if isinstance(one, str)}
    if not groups:
        raise NoEstimateError(
            f"No group has an estimate. For {by} = {names[0]}: {outcomes[names[0]]}"
        )
    raised = [
        f"{by} = {name}: {warning}"
        for name, one in groups.items()
        for warning in one.warnings[len(whole.warnings) :]
    ]
    for warning in raised:
        warnings.warn(warning, AnalysisWarning, stacklevel=2)
    source, path, call = provenance("analyze_groups", table, {"by": by, **options})
    notes = [
        f"Read {len(whole.rows):,} rows of {source}: {whole.describe()}.",
        *whole.notes,
        *notes,
    ]
    return Fleet(
        source, by, groups, no_estimate, tuple(notes), (*whole.warnings, *raised), raw, path, call
    )


def _analyze_group(job: tuple[LifeTable, Settings, str]) -> Analysis | str:
    try:
        return Analysis(**vars(replace(run(*job), posteriors={}, draws=None)))
    except (DataError, NoEstimateError) as error:
        return str(error)
