"""What the drifting relation costs when the formula is true.

Each stress has 15 Weibull units of shape 2, and life grows tenfold from the harshest to the
mildest. The figure is the lower 95% bound on the B10 life, over the formula's own.
"""

import numpy as np
import pandas as pd

import analytic as an
from analytic.models.families import FAMILIES
from analytic.posterior.relation import Relation

SAMPLES, UNITS = 40, 15
BEYOND = (2, 10, 100)  # life in use, as a multiple of that at the mildest stress


def one_sample(stresses: int, seed: int) -> list[dict]:
    rng = np.random.default_rng([stresses, seed])
    place = np.repeat(np.linspace(-np.log(10), 0, stresses), UNITS)
    data = an.Observations(np.exp(place) * rng.weibull(2, len(place)), X=place)
    own = an.posterior(data, draws=8000)
    wide = Relation.of(data, FAMILIES["weibull"], np.ones(1)).added_to(own, lambda at: True, seed)
    rows = []
    for factor in BEYOND:
        plain, cautious = (
            one.life_quantile(0.1, [np.log(factor)]).ppf(0.05) for one in (own, wide)
        )
        rows.append({"stresses": stresses, "beyond": factor, "ratio": min(cautious / plain, 1)})
    return rows


if __name__ == "__main__":
    rows = [row for size in (2, 3, 5) for seed in range(SAMPLES) for row in one_sample(size, seed)]
    print(pd.DataFrame(rows).pivot_table("ratio", "stresses", "beyond", "median").round(2))
