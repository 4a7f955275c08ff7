"""Pairs of rows that hide each other's influence."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from analytic.display import Printed, Table
from analytic.errors import DataError, NoEstimateError, name_rows
from analytic.fitting.deletion import refit_without
from analytic.fitting.influence import Influence, quiet_influence, rank
from analytic.fitting.result import Fit
from analytic.progress import working
from analytic.sizes import PLENTY
from analytic.types import Array

# A pair masks when it displaces the likelihood this many times more than if its two single
# steps simply added up, and by enough to matter.
_RATIO = 2.0
_SMALLEST = 1.0


@dataclass(frozen=True, eq=False)
class MaskedPair:
    """Two rows that matter far more together than apart.

    Attributes
    ----------
    rows : tuple of int
        Their numbers.
    fit : Fit
        Without both.
    joint : float
        The likelihood displacement on deleting both.
    alone : tuple of float
        That of each.
    ratio : float
        `joint` over (√alone₁ + √alone₂)², the most that two rows which did not interact could give.

    Examples
    --------
    >>> import analytic as an
    >>> an.masking_pairs(an.fit([4, 5, 5.5, 6, 6.5, 7, 20, 21], family="normal")).pairs[0].rows
    (7, 8)
    """

    rows: tuple[int, int]
    fit: Fit
    joint: float
    alone: tuple[float, float]
    ratio: float


@dataclass(frozen=True, repr=False, eq=False)
class Masking(Printed):
    """The result of `masking_pairs`.

    Attributes
    ----------
    pairs : tuple of MaskedPair
        Strongest first.
    no_estimate : dict
        The pairs whose deletion leaves no estimate, with the reason.
    searched : int
        How many rows were paired.

    Examples
    --------
    >>> import analytic as an
    >>> an.masking_pairs(an.fit(range(20), family="normal")).pairs
    ()
    """

    pairs: tuple[MaskedPair, ...]
    no_estimate: dict[tuple[int, int], str]
    searched: int

    def _table(self) -> Table:
        notes = [f"Searched among the {self.searched} most influential rows."]
        notes += [f"No estimate is left without {name_rows(r)}." for r in [*self.no_estimate][:5]]
        return Table(
            "Pairs that mask each other (likelihood displacement)"
            if self.pairs
            else "No pair of rows masks each other.",
            ["rows", "first alone", "second alone", "together", "ratio"],
            [(f"{p.rows[0]} and {p.rows[1]}", *p.alone, p.joint, p.ratio) for p in self.pairs],
            notes,
        )


@working("Leaving out pairs of rows")
def masking_pairs(fit: Fit | Influence, leading: int = 10) -> Masking:
    """Search the most influential rows for pairs that matter far more together.

    Every pair is truly refitted. Two units of one row with a count are a pair too.

    Parameters
    ----------
    fit : Fit or Influence
        The result of `influence` saves computing it again.
    leading : int
        How many rows to pair.

    Returns
    -------
    Masking

    Examples
    --------
    >>> import analytic as an
    >>> fit = an.fit([4, 5, 5.5, 6, 6.5, 7, 20, 21], family="normal")
    >>> [pair.rows for pair in an.masking_pairs(fit).pairs]
    [(7, 8)]
    """
    if leading < 2:
        raise DataError(f"A search for pairs needs at least 2 leading rows, not {leading}.")
    if isinstance(fit, Influence):
        single = fit if fit.method == "deletion" else quiet_influence(fit.fit, "deletion")
    else:
        single = quiet_influence(fit, "deletion")
    fit, data = single.fit, single.fit.data
    likelihood = fit.engine
    steps = (likelihood.theta(fit.parameters - single.delta) - fit.theta)[:, : likelihood.free]
    size = np.einsum("ij,ij->i", steps @ fit.information, steps)
    top = np.sort([i for i in rank(size)[:leading] if size[i] > 0]).astype(int)
    searched = len(top)
    if len(data) > PLENTY:  # a row that moves the fit by 0.1 standard errors hides nothing here
        top = top[size[top] > 0.01]
    if not len(top):
        return Masking((), {}, searched)
    thetas = likelihood.theta(fit.parameters - single.delta[top])
    alone = dict(zip(top, _displacement(fit, thetas), strict=True))
    candidates = [
        (i, j) for i, j in combinations_with_replacement(top, 2) if i != j or data.count[i] > 1
    ]
    moves, converged = refit_without(fit, np.array(candidates, dtype=int).reshape(-1, 2))
    joints = _displacement(fit, fit.theta + moves)
    pairs, no_estimate = [], {}
    for (i, j), joint, solved in zip(candidates, joints, converged, strict=True):
        rows = (int(data.rows[i]), int(data.rows[j]))
        additive = max((np.sqrt(alone[i]) + np.sqrt(alone[j])) ** 2, 1e-300)
        needed = max(_RATIO * additive, _SMALLEST)
        if solved and joint < needed:
            continue
        try:
            without = fit.without(rows)
        except (DataError, NoEstimateError) as error:
            no_estimate[rows] = str(error)
            continue
        joint = float(_displacement(fit, likelihood.theta(without.parameters[None]))[0])
        if joint >= needed:
            each = (float(alone[i]), float(alone[j]))
            pairs.append(MaskedPair(rows, without, joint, each, float(joint / additive)))
    return Masking(tuple(sorted(pairs, key=lambda pair: -pair.joint)), no_estimate, searched)


def _displacement(fit: Fit, thetas: Array) -> Array:
    values = fit.engine.loglik(np.vstack([fit.theta, thetas]), fit.data.count)
    return (2 * (values[0] - values[1:])).clip(0)
