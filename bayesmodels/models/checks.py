"""Refuse a bundled model whose posterior would be improper, and find it a place to start."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from analytic.errors import AnalysisWarning, DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.models.drifting import ROUGHNESS, USUAL_ROUGHNESS, Drifting
from analytic.models.layout import Layout
from analytic.posterior.assignment import assign
from analytic.posterior.general import Landscape
from analytic.posterior.priors import Priors
from analytic.posterior.propriety import check_proper
from analytic.posterior.tails import NoMode, check_directions
from analytic.types import Array, At
from bayesmodels.models.prior_objects import as_plain


class Checked(NamedTuple):
    start: Array | None  # the layout's vector
    largest_sigma: float = np.inf  # where the posterior about the maximum is cut


def check_model(layout: Layout, priors: Priors, at: At) -> Checked:
    layout.family.bounds(layout.data)
    if isinstance(layout.model, Drifting):  # the walk's priors are proper, and it starts straight
        others = {name: prior for name, prior in (priors or {}).items() if name != ROUGHNESS}
        start, largest = check_model(Layout(layout.model.steady, layout.data), others, at)
        walk = [USUAL_ROUGHNESS, *np.zeros(len(layout.model.bends))]
        return Checked(None if start is None else np.r_[start, walk], largest)
    plain = {name: as_plain(name, prior) for name, prior in (priors or {}).items()}
    # For these checks one proper prior on an array of coefficients is as good as another.
    stand_in = any(prior is None for prior in plain.values())
    plain = {name: "Cauchy(0, 100)" if prior is None else prior for name, prior in plain.items()}
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):  # the caller's to give
        coordinates = assign(layout, plain, at)
        check_directions(layout, coordinates)
        if layout.has_kernel and not plain:
            fit = fit_layout(layout)
            return Checked(fit.parameters, check_proper(fit))
        mode = None
        if not all(one.proper for one in coordinates) and not stand_in:
            with suppress(NoMode):
                _, target, modes, _ = Landscape.of(layout, plain, at)
                mode = target.vectors(modes[0].point)
    with suppress(DataError, NoEstimateError):
        return Checked(fit_layout(layout).parameters)
    return Checked(mode)
