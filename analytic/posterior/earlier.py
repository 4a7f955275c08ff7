"""An earlier test as a prior: its likelihood to a power (Ibrahim and Chen, 2000)."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, NoEstimateError, warn
from analytic.fitting.climbing import highest, starting_vectors
from analytic.models.drifting import Drifting
from analytic.models.layout import Layout
from analytic.posterior.same_units import share_units
from analytic.types import Array

CONFLICT = 0.05  # the p-value below which the two tests are said to disagree
COUNTED_TWICE = (
    "The earlier data hold the same units as the new, which would count them twice. Leave out "
    "--earlier (earlier=), and analyse the latest table alone. If the tests are truly separate, "
    "put both in one table."
)


@dataclass(frozen=True, eq=False)
class Earlier:
    data: Observations  # with the covariates coded as in the new data
    weight: float

    @classmethod
    def of(cls, layout: Layout, earlier: Data | None, weight: float, unit: str = "") -> Self | None:
        if not 0 < weight <= 1:
            raise DataError(
                f"The weight of an earlier test must be above 0 and at most 1: {weight}."
            )
        if earlier is None:
            return None
        new, old = layout.data, as_observations(earlier)
        if new.lots or old.lots:
            raise DataError("With lots, put the earlier ones in the same table, under their names.")
        if (unit := unit or new.unit) and old.unit not in ("", unit):
            raise DataError(f"The earlier table is in {old.unit}, and the new one in {unit}.")
        try:
            layout.family.bounds(old)
            twins = {
                key: _recoded(one, old.formulas.get(key, old)) for key, one in new.formulas.items()
            }
            old = _recoded(new, old).replace(formulas=twins)
        except DataError as error:
            raise DataError(f"In the earlier data: {error}") from None
        if share_units(new, old):
            raise DataError(COUNTED_TWICE)
        return cls(old, float(weight))

    def pooled(self, layout: Layout, weight: float | None = None) -> Layout:
        """Over the new rows and then the old, whose counts carry the power."""
        return layout.afresh(_stacked(layout.data, self.data, weight or self.weight))

    def agreement(self, layout: Layout) -> float | None:
        """The p-value of the likelihood ratio for both tests' having the same parameters."""
        if isinstance(layout.model, Drifting):  # whose walk has no maximum
            layout = Layout(layout.model.steady, layout.data)
        both = self.pooled(layout, 1.0)
        with suppress(DataError, NoEstimateError):
            starts = starting_vectors(both)
            parts = both, both.on_rows(layout.data), both.on_rows(self.data)
            together, new, old = (highest(one, starts, 1e-5) for one in parts)
            if np.isfinite(ratio := 2 * (new + old - together)):
                return float(special.chdtrc(both.free.sum(), max(ratio, 0.0)))
        return None


def warn_of_conflict(layout: Layout, earlier: Earlier | None) -> None:
    if earlier is not None and (p := earlier.agreement(layout)) is not None and p < CONFLICT:
        warn(conflict_note(p))


def conflict_note(p_value: float) -> str:
    evidence = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
    return (
        f"The earlier data conflict with the new ({evidence}). The answers are then a compromise "
        "that neither supports: lower the weight, or leave the earlier data out."
    )


def _recoded(new: Observations, old: Observations) -> Observations:
    """Levels, centres and knots must be those of the new data."""
    if (X := getattr(new.encoder, "recoded", lambda _: None)(old)) is None:
        if missing := [name for name in new.names if name not in old.names]:
            raise DataError(f"There is no covariate {missing[0]!r}.")
        X = old.X[:, [old.names.index(name) for name in new.names]]
    return old.replace(X=X, names=new.names, encoder=new.encoder, formulas={})


def _stacked(new: Observations, old: Observations, weight: float) -> Observations:
    def both(name: str) -> Array:
        return np.concatenate([getattr(new, name), getattr(old, name)])

    codes = None
    if new.mode_codes is not None:
        if unknown := set(old.modes) - set(new.modes):
            raise DataError(f"The earlier data have a mode that the new do not: {min(unknown)!r}.")
        places = np.array([*map(new.modes.index, old.modes), -1])
        codes = np.r_[
            new.mode_codes,
            places[np.full(len(old), -1) if old.mode_codes is None else old.mode_codes],
        ]
    return new.replace(
        **{name: both(name) for name in ("lower", "upper", "X", "entry", "right_truncation")},
        count=np.r_[new.count, weight * old.count],
        rows=np.r_[new.rows, new.rows.max() + old.rows],
        mode_codes=codes,
        formulas={k: _stacked(one, old.formulas[k], weight) for k, one in new.formulas.items()},
    )
