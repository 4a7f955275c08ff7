"""One run of `pm.sample`, conditioned where that helps."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm

from analytic import arviz_compat
from analytic.posterior.adaptive import Mixture
from analytic.posterior.modes import MINOR, Mode
from analytic.progress import working
from analytic.types import Array
from bayesmodels.inference.density import Density
from bayesmodels.inference.modes import find_modes
from bayesmodels.inference.stepping import ConditionedNUTS, metric
from bayesmodels.models.pymc_compat import forks, quiet_sample

_CAUTIOUS = 0.99  # the acceptance rate aimed at after divergences
_IN_A_FUNNEL = 0.95  # and without a mode, where longer steps can leave a chain stuck in the neck
_NEAR_NORMAL = 0.5  # normal error under which long steps are safe
_FAR_FROM_NORMAL = 1.5  # normal error beyond which the metric is learnt during tuning
_PLAIN_TUNING, _SHORT_TUNING = 1000, 300


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during sampling. `draws` has what was finished, or is None."""

    def __init__(self, draws: Any) -> None:
        super().__init__(
            "Sampling was interrupted; the finished draws are in this error's `draws`."
        )
        self.draws = draws


@dataclass
class Sampler:
    draws: int
    chains: int
    tune: int | None
    cores: int | None
    progressbar: bool
    rng: np.random.Generator
    options: dict[str, Any] = field(default_factory=dict)  # for pm.sample
    modes: list[Mode] = field(default_factory=list)  # those of the last run, if there were several

    def plain(self, model: pm.Model, target_accept: float | None, **options: Any) -> Any:
        """As PyMC would sample it."""
        options |= self.options
        if target_accept is not None:
            options["target_accept"] = target_accept
        return self._run(model, _PLAIN_TUNING if self.tune is None else self.tune, **options)

    def conditioned(self, density: Density, target_accept: float | None = None) -> Any:
        """With a metric from the curvature at the modes; or plainly, if there is no mode."""
        modes = [mode for mode in find_modes(density) if mode.share > MINOR / 10]
        self.modes = modes if len(modes) > 1 else []
        if not modes:
            if density.is_the_models_own:
                start = density.constrained(density.start())
                return self.plain(density.model, target_accept or _IN_A_FUNNEL, initvals=start)
            modes = [Mode(density.start(), 0.0, 0.1 * np.eye(len(density.initial.data)))]
        elif len(modes) == 1:
            modes = [density.straightened(modes[0])]
        error = max(density.normal_error(mode) for mode in modes)
        adapt, first_rate = error > _FAR_FROM_NORMAL, 0.8 if error < _NEAR_NORMAL else 0.9
        began = time.perf_counter()
        starts = [self._near(density, modes[i % len(modes)]) for i in range(self.chains)]
        # Starting processes costs more than it saves unless the gradient or the sampling is slow.
        slow = adapt or time.perf_counter() - began > 1e-3 * self.chains
        points = [density.point(start) for start in starts]
        if density.funnel is not None:
            points = [density.funnel.convert(point, inward=False) for point in points]
        tune = (_PLAIN_TUNING if adapt else _SHORT_TUNING) if self.tune is None else self.tune
        options = {
            "initvals": [density.constrained(density.ravel(point)) for point in points],
            "cores": self.cores or (None if slow else 1),
        }
        result = None
        for rate in (first_rate, _CAUTIOUS) if target_accept is None else (target_accept,):
            step = ConditionedNUTS(
                model=density.model,
                potential=metric(modes, adapt),
                target_accept=rate,
                logp_dlogp_func=density.function,
                initial_point=points[0],
            )
            step.funnel, step.function = density.funnel, density.function
            step.between = Mixture.at(modes) if len(modes) > 1 else None
            try:
                result = self._run(density.model, tune, step=step, **options | self.options)
            except Interrupted as stop:
                raise Interrupted(stop.draws if result is None else result) from None
            if not arviz_compat.divergences(result):
                break
        return result

    def _run(self, model: pm.Model, tune: int, **options: Any) -> Any:
        """PyMC turns Ctrl-C into fewer draws, in silence. Counting the steps shows that it did."""
        each, done = tune + self.draws, Counter[int]()
        theirs, ours = options.pop("callback", None), options.get("nuts_sampler", "pymc") == "pymc"
        cores = options.pop("cores", self.cores)
        # A process that is not forked runs the user's script again, and hangs if it has no guard.
        if cores is None and ours and "mp_ctx" not in options and not forks(options):
            cores = 1
        seed = int(self.rng.integers(2**31))
        with working("Sampling", self.chains * each, self.progressbar and ours) as advance:

            def callback(trace: Any, draw: Any) -> None:
                done[draw.chain] += 1
                advance()
                if theirs is not None:
                    theirs(trace=trace, draw=draw)

            defaults = {
                "cores": cores,
                "nuts_sampler": "pymc",
                "compute_convergence_checks": False,
                "progressbar": self.progressbar and not ours,
            } | ({"callback": callback} if ours else {})
            try:
                result = quiet_sample(
                    self.draws,
                    tune=tune,
                    chains=self.chains,
                    model=model,
                    random_seed=seed,
                    **defaults | options,
                )
            except ValueError as error:
                if "Not enough samples" in str(error):  # PyMC's word for Ctrl-C during tuning
                    raise Interrupted(None) from None
                raise
        if ours and done.total() < self.chains * each:
            raise Interrupted(result)
        return result

    def _near(self, density: Density, mode: Mode) -> Array:
        """A dispersed start, drawn in until the density there is not absurdly low."""
        offset = 1.5 * mode.root @ self.rng.standard_normal(len(mode.point))
        floor = density(mode.point)[0] - 10 - 3 * len(offset)
        while density(mode.point + offset)[0] < floor:
            offset /= 2
        return mode.point + offset
