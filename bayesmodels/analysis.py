"""The whole job as one call and one result."""

import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from analytic.errors import AnalysisWarning
from bayesmodels.options import Options, split_options
from bayesmodels.pipeline import run
from bayesmodels.report.documents import Document
from bayesmodels.report.findings import findings
from bayesmodels.report.json_form import as_json
from bayesmodels.report.row_table import row_diagnostics
from bayesmodels.report.sections import Section, sections
from bayesmodels.results import Results
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.reading import read_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Document, Results):
    """The result of `analyze`. It prints as the command does.

    Its parts are the library's own results: `data`, `fit`, `posterior`, `screen`, `influence`,
    `masking`, `families`, `gamma` and, with MCMC, `draws` and `crosschecks`. A part that does not
    exist for these data is None, and `notes` says why. `quantiles` holds, for each life quantile,
    its `prob`, `at`, maximum likelihood `estimate`, and `posterior` summaries by method.

    >>> import bayesmodels as bm
    >>> result = bm.analyze([52, 61, 70, 78, 85, 93, 101, 108, 117, 900], family="weibull")
    >>> result.screen.rows
    (10,)
    """

    _raw: RawTable | None = None
    _path: str | None = None
    _call: str = ""

    @property
    def findings(self) -> list[str]:
        """The conclusions, in plain sentences."""
        return findings(self)

    def _json(self) -> dict[str, Any]:
        return as_json(self)

    def _sections(self) -> list[Section]:
        return sections(self)

    def _diagnostics(self) -> "pd.DataFrame":
        return row_diagnostics(self)

    def _pictures(self) -> list[Any]:
        from bayesmodels.report.pictures import pictures

        return pictures(self)


def analyze(table: Any, **options: Unpack[Options]) -> Analysis:
    """Fit, posterior, life quantiles, outliers and influence for a file or a data frame.

    No row is ever deleted: flagged rows are reported, with the conclusions with and without them.

    Parameters
    ----------
    table, time, event, formula, … : as in `read_observations`.
    family : by default "weibull". `sigma` or `shape` fixes its spread.
    at : covariate values to predict at, or a list of such points. By default the medians.
    quantiles : the life quantiles wanted, by default 0.1 and 0.5.
    mcmc : also sample the PyMC model, and cross-check the analytic results against it.
    priors : as in `censored_regression`; needs `mcmc`.
    alpha, side : of the outlier screen.
    unit : of the times, if the column's name does not give it.
    seed, progress : the seed of everything random, and whether to show progress bars.

    >>> import bayesmodels as bm
    >>> result = bm.analyze(
    ...     bm.example("motorette").table(), time="hours", event="failed", family="lognormal",
    ...     formula="arrhenius(temp)", at={"temp": 130}, quantiles=[0.5],
    ... )
    >>> round(result.quantiles[0].estimate)
    47135
    """
    reading, settings = split_options(options)
    raw, life_table = read_table(table, reading)
    source, path, call = provenance("analyze", table, options)
    results = run(life_table, settings, source)
    for warning in results.warnings[len(life_table.warnings) :]:
        warnings.warn(warning, AnalysisWarning, stacklevel=2)
    return Analysis(**vars(results), _raw=raw, _path=path, _call=call)


def provenance(function: str, table: Any, options: Any) -> tuple[str, str | None, str]:
    """A name for the input, its path if it has one, and the call as Python."""
    path = (
        os.fspath(table) if isinstance(table, str | os.PathLike) else getattr(table, "name", None)
    )
    if not isinstance(path, str) or not os.path.exists(path):
        path = None
    source = (
        os.path.basename(path)
        if path
        else "standard input"
        if isinstance(table, str)
        else "the table"
    )
    arguments = [repr(source) if path else "table", *(f"{k}={v!r}" for k, v in options.items())]
    return source, path and os.path.abspath(path), f"bayesmodels.{function}({', '.join(arguments)})"
