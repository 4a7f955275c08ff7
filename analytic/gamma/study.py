"""The simulation study of Saleh et al. (2025), for any design."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from analytic.display import Printed, Table
from analytic.errors import (
    DataError,
    NoEstimateError,
    require_choice,
    require_positive,
)
from analytic.gamma.estimators import METHODS, fit_gamma
from analytic.parallel import run_jobs
from analytic.types import Array

_STUDIED = METHODS | {"clean": "MLE of the clean points"}
_BATCH = 50


@dataclass(frozen=True)
class StudyCell:
    """One estimator's results in one cell of a `GammaStudy`.

    Attributes
    ----------
    shape, scale, n, method
        The cell.
    mean_shape, mean_scale : float
        The mean estimates.
    mse_shape, mse_scale : float
        Their mean squared errors.
    failed : int
        The samples without an estimate, which the means leave out.

    Examples
    --------
    >>> import analytic as an
    >>> an.gamma_study([10], [2], [30], replications=5, methods=["mle"]).cells[0].failed
    0
    """

    shape: float
    scale: float
    n: int
    method: str
    mean_shape: float
    mean_scale: float
    mse_shape: float
    mse_scale: float
    failed: int


@dataclass(frozen=True, repr=False)
class GammaStudy(Printed):
    """The result of `gamma_study`.

    Attributes
    ----------
    cells : tuple of StudyCell
        `pandas.DataFrame(study.cells)` makes them a table.
    replications : int
        Samples in each cell.

    Examples
    --------
    >>> import analytic as an
    >>> len(an.gamma_study([10, 20], [2], [30], replications=2, methods=["mle", "mrr"]).cells)
    4
    """

    cells: tuple[StudyCell, ...]
    replications: int

    def _records(self) -> Any:
        return [vars(cell) for cell in self.cells]

    def _table(self) -> Table:
        header = ["shape", "scale", "n", "method", "mean shape", "mean scale"]
        failed = sum(cell.failed for cell in self.cells)
        return Table(
            f"Gamma estimators over {self.replications:,} samples a cell",
            [*header, "MSE shape", "MSE scale"],
            [
                (f"{c.shape:g}", f"{c.scale:g}", c.n, _STUDIED[c.method], *astuple(c)[4:8])
                for c in self.cells
            ],
            [f"{failed} fits had no estimate, and are left out of the means."] if failed else [],
        )


class _Batch(NamedTuple):
    shape: float
    scale: float
    n: int
    outliers: tuple[float, ...]
    methods: tuple[str, ...]
    size: int
    seed: np.random.SeedSequence


def gamma_study(
    shapes: Sequence[float] = (10, 20),
    scales: Sequence[float] = (2, 5),
    sizes: Sequence[int] = (50, 100, 150),
    outliers: Sequence[float] = (5, 6),
    *,
    replications: int = 1000,
    methods: Sequence[str] = tuple(_STUDIED),
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> GammaStudy:
    """Compare the estimators on gamma samples in which outliers replace values at random.

    Parameters
    ----------
    shapes, scales, sizes : sequence
        Every combination is a cell.
    outliers : sequence of float
        Multiples of the true mean.
    replications : int
        Samples in each cell.
    methods : sequence of str
        Those of `fit_gamma`, and "clean" for the MLE of the clean points alone, which is the best
        that any method could do.
    seed : int
        The result depends on it alone, not on `n_jobs` or on joblib's back end.
    n_jobs : int
        Processes.
    progress : bool
        Whether to show progress where a person is watching.

    Returns
    -------
    GammaStudy

    Examples
    --------
    >>> import analytic as an
    >>> mle, mrr = an.gamma_study([20], [2], [50], replications=20, methods=["mle", "mrr"]).cells
    >>> mrr.mse_shape < mle.mse_shape / 3
    True
    """
    for method in methods:
        require_choice("method", method, _STUDIED)
    for value in (*shapes, *scales, *outliers):
        require_positive("Every shape, scale and outlier", value)
    designs = list(product(shapes, scales, sizes))
    if not designs or not methods or replications < 1 or min(sizes) < len(outliers) + 3:
        raise DataError("A study needs a design, a method, a replication and three clean values.")
    counts = np.diff([*range(0, replications, _BATCH), replications]).tolist()
    seeds = iter(np.random.SeedSequence(seed).spawn(len(designs) * len(counts)))
    batches = [
        _Batch(*design, tuple(outliers), tuple(methods), count, next(seeds))
        for design in designs
        for count in counts
    ]
    estimates = np.concatenate(run_jobs(_simulate, batches, "Simulating", n_jobs, progress))
    cells = []
    for design, found in zip(designs, np.split(estimates, len(designs)), strict=True):
        for method, values in zip(methods, found.swapaxes(0, 1), strict=True):
            good = values[~np.isnan(values[:, 0])]
            if not len(good):
                raise NoEstimateError(f"{method} has no estimate at shape, scale, n = {design}.")
            figures = [
                *good.mean(axis=0).tolist(),
                *((good - design[:2]) ** 2).mean(axis=0).tolist(),
            ]
            cells.append(StudyCell(*design, method, *figures, failed=len(values) - len(good)))  # type: ignore[misc]
    return GammaStudy(tuple(cells), replications)


def _simulate(batch: _Batch) -> Array:
    """Estimates of shape (samples, methods, 2); NaN where there is none."""
    rng = np.random.default_rng(batch.seed)
    estimates = np.full((batch.size, len(batch.methods), 2), np.nan)
    for sample in estimates:
        x = rng.gamma(batch.shape, batch.scale, batch.n)
        planted = rng.choice(batch.n, len(batch.outliers), replace=False)
        x[planted] = np.multiply(batch.outliers, batch.shape * batch.scale)
        for estimate, method in zip(sample, batch.methods, strict=True):
            values, how = (np.delete(x, planted), "mle") if method == "clean" else (x, method)
            try:
                found = fit_gamma(values, how)
            except (DataError, NoEstimateError):
                continue
            estimate[:] = found.shape, found.scale
    return estimates
