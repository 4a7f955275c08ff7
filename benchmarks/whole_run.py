"""A whole `analyze` run on a large CSV, beside a lifelines script that only reads and fits it."""

import compileall
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.designs import fleet, plant
from benchmarks.regression import as_frame
from benchmarks.timing import in_new_python

LIFELINES = """
import sys, pandas, lifelines
lifelines.WeibullAFTFitter().fit(pandas.read_csv(sys.argv[1]), "y", "event")
"""
OPTIONS = ("--time", "y", "--event", "event", "--formula", "x0 + x1 + x2 + x3 + x4")


def main() -> None:
    for package in ("analytic", "bayesmodels"):  # as an installation does, and did for lifelines
        compileall.compile_dir(package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "fleet.csv"))
        for rows, outliers, repeats in ((100_000, 0, 3), (1_000_000, 0, 1)):
            as_frame(plant(fleet("weibull", rows), outliers)).to_csv(
                path, index=False, float_format="%.6g"
            )
            ours, theirs = (
                min(in_new_python(*arguments) for _ in range(repeats))
                for arguments in (
                    ("-m", "bayesmodels", "analyze", path, *OPTIONS),
                    ("-c", LIFELINES, path),
                )
            )
            print(
                f"{rows:,} rows, {outliers} outliers: {ours[0]:.1f} s and {ours[1]:.2f} GB; "
                f"lifelines {theirs[0]:.1f} s and {theirs[1]:.2f} GB; "
                f"ratio {ours[0] / theirs[0]:.2f}"
            )
        over_seeds(path)
        small_runs(folder)


def over_seeds(path: str, seeds: int = 20) -> None:
    """Some of these tables misfit by chance, and so take longer."""
    ratios = []
    for seed in range(seeds):
        table = as_frame(plant(fleet("weibull", 100_000, seed=seed), 10))
        table.to_csv(path, index=False, float_format="%.6g")
        ours = in_new_python("-m", "bayesmodels", "analyze", path, *OPTIONS)[0]
        ratios.append(ours / in_new_python("-c", LIFELINES, path)[0])
    print(
        f"100,000 rows, 10 outliers, {seeds} seeds: the ratio's median is {median(ratios):.2f}, "
        f"and its worst {max(ratios):.2f}"
    )


def small_runs(folder: str) -> None:
    def run(*options: str) -> tuple[float, float]:
        return min(in_new_python("-m", "bayesmodels", "analyze", *options) for _ in range(5))

    priors = ("--prior", "B10=LogNormal(8.5, 1)", "--prior", "shape=LogNormal(0.75, 0.18)")
    plain, with_priors = (run("--example", "bearing_cage", *more)[0] for more in ((), priors))
    print(f"The bearing cage: {plain:.2f} s; with priors {with_priors / plain:.2f} times that")

    path, columns = str(Path(folder, "levels.csv")), fleet("weibull", 1000, 1)
    as_frame(columns).assign(x0=[f"g{j % 100}" for j in range(1000)]).to_csv(path, index=False)
    seconds = run(path, "--time", "y", "--event", "event", "--formula", "x0")[0]
    print(f"100 levels of 10 rows: {seconds / plain:.1f} times the bearing cage")

    table, path = as_frame(fleet("weibull", 300, 1)), str(Path(folder, "counts.csv"))
    for count in (1, 1_000_000):
        table.assign(n=count).to_csv(path, index=False)
        seconds, peak = run(path, "--time", "y", "--event", "event", "--count", "n")
        print(f"300 rows of {count:,} units each: {seconds:.2f} s and {peak:.2f} GB")


if __name__ == "__main__":
    main()
