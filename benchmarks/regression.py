"""The fit and exact deletion on large data, beside R's survreg, lifelines and SurPyval.

Needs Rscript with the survival package. No time includes reading the data.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import analytic as an
from benchmarks.designs import fleet, plant
from benchmarks.timing import best_of, in_new_python

R_SCRIPT = """
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
times <- replicate(3, {
  fitting <- system.time(fit <<- survreg(Surv(y, event) ~ ., table, dist = arguments[2]))[[3]]
  c(fitting, fitting + system.time(residuals(fit, type = "dfbeta"))[[3]])
})
cat(apply(times, 1, min), format(fit$loglik[2], digits = 15))
"""


def as_frame(columns: dict) -> pd.DataFrame:
    covariates = pd.DataFrame(columns["X"]).add_prefix("x")
    return covariates.assign(y=columns["y"], event=columns["event"].astype(int))


def ours(columns: dict, family: str, repeats: int = 5) -> tuple[float, float]:
    def fit():
        return an.fit(an.Observations(**columns), family)

    return best_of(fit, repeats), best_of(lambda: an.influence(fit()), repeats)


def in_r(columns: dict, family: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        as_frame(columns).to_csv(path := Path(folder, "table.csv"), index=False)
        (script := Path(folder, "fit.R")).write_text(R_SCRIPT)
        return list(map(float, subprocess.check_output(["Rscript", script, path, family]).split()))


def in_python(columns: dict, family: str) -> dict[str, float]:
    import lifelines
    import surpyval

    fitter = lifelines.WeibullAFTFitter if family == "weibull" else lifelines.LogNormalAFTFitter
    model = surpyval.AFT(surpyval.Weibull if family == "weibull" else surpyval.LogNormal)
    frame, censored = as_frame(columns), 1 - columns["event"].astype(int)
    with warnings.catch_warnings(action="ignore"):
        return {
            "lifelines": best_of(lambda: fitter().fit(frame, "y", "event"), 2),
            "SurPyval": best_of(lambda: model.fit(x=columns["y"], Z=columns["X"], c=censored), 2),
        }


def deletion_error(columns: dict, family: str) -> float:
    """The worst error in standard errors, over the 40 most influential rows and 20 others."""
    fit = an.fit(an.Observations(**columns), family)
    delta, scale = an.influence(fit).delta, np.r_[fit.se, fit.sigma_se]
    order = np.argsort(-np.abs(delta / scale).max(axis=1))
    rows = np.r_[order[:40], order[np.geomspace(40, len(order) - 1, 20).astype(int)]]
    refits = np.array([fit.without(i + 1).parameters for i in rows])
    return np.abs((fit.parameters - refits - delta[rows]) / scale).max()


def main() -> None:
    for family in ("lognormal", "weibull"):
        columns = fleet(family, 100_000)
        fit, both = ours(columns, family)
        r_fit, r_both, r_loglik = in_r(columns, family)
        peers = {"survreg": r_fit} | in_python(columns, family)
        gap = an.fit(an.Observations(**columns), family).loglik - r_loglik
        print(f"\n{family}: {1 - columns['event'].mean():.0%} censored; loglik less R's {gap:.0e}")
        print("  " + ", ".join(f"{name} {seconds:.2f} s" for name, seconds in peers.items()))
        print(f"  fit {fit:.3f} s: {min(peers.values()) / fit:.1f} times the fastest")
        print(
            f"  with deletion {both:.3f} s; R with dfbeta {r_both:.2f} s: {r_both / both:.1f} times"
        )
        dirty = plant(columns, 20, remote=5)
        errors = [deletion_error(c, family) for c in (columns, dirty)]
        print(f"  error {errors[0]:.0e}, and {errors[1]:.0e} with 25 rows planted")
        print(f"  with those rows planted, fit and deletion take {ours(dirty, family, 2)[1]:.2f} s")
        million = ours(fleet(family, 1_000_000), family, 3)[1]
        code = "import analytic as an; from benchmarks.designs import fleet\n"
        code += f"an.influence(an.fit(an.Observations(**fleet({family!r}, 10**6)), {family!r}))"
        memory = in_new_python("-c", code)[1]
        print(f"  a million rows {million:.2f} s: {million / both:.1f} times, {memory:.2f} GB")
        wide = fleet(family, 100_000, 30)
        figures = (*ours(wide, family, 2), *in_r(wide, family)[:2])
        print(
            "  30 covariates: fit {:.2f} s, with deletion {:.2f} s; R {:.2f} s, {:.2f} s".format(
                *figures
            )
        )


if __name__ == "__main__":
    main()
