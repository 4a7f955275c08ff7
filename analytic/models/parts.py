"""What can be said of the separate modes or populations of a fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.errors import DataError
from analytic.models.competing import Competing, KnownModes, life_under
from analytic.models.layout import Layout
from analytic.models.limited import Limited
from analytic.models.mixture import Mixture
from analytic.models.rows import Rows, unit_logliks
from analytic.models.single import Single
from analytic.observations import INTERCEPT
from analytic.types import Array, At

_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True)
class Part:
    """One failure mode, or one population of a mixture.

    Attributes
    ----------
    share : float
        Of the units, in the end: those that fail by this mode, or belong to this population.
    life_without : float
        The life quantile if it were designed out, or screened out.

    Examples
    --------
    >>> import analytic as an
    >>> data = an.Observations([1, 2, 3, 4], mode=["seal", "shaft", "shaft", "shaft"])
    >>> round(an.fit(data, "exponential", model="competing").parts()["seal"].share, 4)
    0.25
    """

    share: float
    life_without: float


def parts_of(layout: Layout, vectors: Array, prob: float, at: At) -> dict[str, tuple[Array, Array]]:
    """Each part's share, and the life quantile without it, for each vector."""
    model, family = layout.model, layout.family
    if not isinstance(model, Competing | Mixture):
        raise DataError(f"The {layout.title} model has no modes or populations.")
    values = layout.values_at(vectors, at)
    components, found = model._components(values), {}
    probs = special.ndtr(_SCORES).reshape(-1, *[1] * (vectors.ndim - 1))
    with np.errstate(all="ignore"):
        for name, (mu, sigma) in components.items():
            others = [one for other, one in components.items() if other != name]
            if isinstance(model, Mixture):
                share = values["share"] if name == "1" else 1 - values["share"]
            else:  # the chance that the others have not struck when this one does
                times = family.backward(mu + family.offset(probs, sigma))
                spared = np.exp(sum(family.log_sf(times, *one) for one in others))
                share = special.softmax(-0.5 * _SCORES**2) @ spared
            found[name] = share, life_under(family, others, prob)
    return found


def membership_of(layout: Layout, vector: Array) -> dict[str, Array]:
    """Each row's probability of belonging to each population, or of having failed by each mode."""
    model, data, family = layout.model, layout.data, layout.family
    values, rows = layout.values_by_row(vector), Rows.of(data, family)
    seen = rows._replace(entry=np.full(len(data), -np.inf))
    with np.errstate(all="ignore"):
        if isinstance(model, Limited):
            can_fail = np.log(values["share"]) + unit_logliks(Single(family), values, seen)
            chance = np.exp(can_fail - unit_logliks(model, values, seen))
            return {"can fail": chance, "cannot fail": 1 - chance}
        if not isinstance(model, Competing | Mixture):
            raise DataError(f"The {layout.title} model has no modes or populations.")
        components = model._components(values)
        if isinstance(model, Mixture):
            each = [{INTERCEPT: mu, "sigma": sigma} for mu, sigma in components.values()]
            logs = [unit_logliks(Single(family), one, seen) for one in each]
            logs = [logs[0] + np.log(values["share"]), logs[1] + np.log1p(-values["share"])]
            return dict(zip(components, special.softmax(logs, axis=0), strict=True))
        labelled = KnownModes(family, tuple(components))
        flat = {
            name: value
            for population, pair in zip(labelled._populations, components.values(), strict=True)
            for name, value in zip(population[:2], pair, strict=True)
        }
        known = rows.mode if isinstance(model, KnownModes) else np.full(len(data), -1)
        logs = []
        for j in range(len(components)):
            as_this = seen._replace(mode=np.where(data.failed, j, -1))
            logs.append(
                np.where((known < 0) | (known == j), labelled._unit_logliks(flat, as_this), -np.inf)
            )
        return dict(
            zip(
                components,
                special.softmax(np.broadcast_arrays(*logs), axis=0) * data.failed,
                strict=True,
            )
        )
