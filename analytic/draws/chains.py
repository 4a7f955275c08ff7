"""Whether Markov chains can be trusted, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.types import Array

MAX_RHAT = 1.01
MIN_EFFECTIVE = 400


@dataclass(frozen=True)
class ChainHealth:
    """The worst diagnostics over the quantities, and a sentence for each that fails."""

    draws: int
    divergences: int
    rhat: float
    effective_size: float
    problems: tuple[str, ...]

    @property
    def is_nearly_sound(self) -> bool:
        """Whether the chains are at worst a little short, and so still show a gross difference."""
        is_mixed = self.rhat < 1.05 and self.effective_size > MIN_EFFECTIVE / 4
        return is_mixed and self.divergences <= self.draws / 100


def chain_health(draws: Any, scalars: Mapping[str, Array]) -> ChainHealth:
    size = next(iter(scalars.values())).size
    divergences = arviz_compat.divergences(draws)
    rhats, sizes, problems = {}, {}, []
    if divergences:
        problems.append(
            f"{divergences} of {size:,} draws diverged, so the sampler may have missed part of "
            "the posterior. Try more informative priors, or non-centred group effects."
        )
    for name, values in scalars.items():
        if not np.isfinite(values).all() or (values == values.flat[0]).all() or size < 16:
            problems.append(f"The draws of {name!r} are constant, infinite or too few to judge.")
        else:
            rhats[name] = arviz_compat.rhat(values)
            sizes[name] = effective_size(values)
    rhat, fewest = max(rhats.values(), default=np.inf), min(sizes.values(), default=0.0)
    if rhats and not rhat <= MAX_RHAT:
        problems.append(
            f"The chains disagree about {max(rhats, key=rhats.__getitem__)!r} (R-hat {rhat:.3f}, "
            f"above {MAX_RHAT}). Draw more; if that does not help, there may be several modes."
        )
    if sizes and fewest < MIN_EFFECTIVE:
        problems.append(
            f"The draws of {min(sizes, key=sizes.__getitem__)!r} are worth only {fewest:.0f} "
            f"independent ones, and intervals need {MIN_EFFECTIVE}. Draw more."
        )
    return ChainHealth(size, divergences, rhat, fewest, tuple(problems))


def effective_size(values: Array) -> float:
    """The smaller of the bulk and the tail effective size."""
    return min(arviz_compat.ess(values, "bulk"), arviz_compat.ess(values, "tail"))
