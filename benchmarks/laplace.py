"""The worst error of each approximation, as a share of the exact 95% interval's width.

It is taken over the median and both ends of the B10 and the median life; on logs, for lives.
"""

import warnings

import numpy as np

import analytic as an
import bayesmodels as bm
from bayesmodels.datasets import EXAMPLES


def errors(data: an.Observations, family: str, at: object = None) -> tuple[float, ...]:
    scale = np.asarray if family == "normal" else np.log
    exact, *others = (
        scale([post.life_quantile(prob, at).ppf([0.025, 0.5, 0.975]) for prob in (0.1, 0.5)])
        for post in (
            an.posterior(data, family, draws=400_000),
            an.posterior(data, family, "tierney-kadane"),
            an.posterior(data, family, "laplace"),
        )
    )
    return tuple((np.abs(one - exact) / np.ptp(exact, axis=1)[:, None]).max() for one in others)


def main() -> None:
    warnings.simplefilter("ignore", an.AnalysisWarning)
    print("| data | failures | Tierney–Kadane | normal approximation |")
    for name in EXAMPLES:
        example = bm.example(name)
        data, family = example.observations(), example.options.get("family", "weibull")
        at = example.options.get("at") or (data.X.mean(axis=0) if data.names else None)
        close, rough = errors(data, family, at)
        print(f"| {name} | {data.failures:.0f} | {close:.2%} | {rough:.0%} |")


if __name__ == "__main__":
    main()
