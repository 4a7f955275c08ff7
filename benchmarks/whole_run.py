"""A whole `analyze` run on a large CSV, beside a lifelines script that only reads and fits it."""

import compileall
import tempfile
from pathlib import Path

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
        for rows, outliers, repeats in ((100_000, 0, 3), (100_000, 10, 3), (1_000_000, 0, 1)):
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
        small_runs(folder)


def small_runs(folder: str) -> None:
    def run(*options: str) -> tuple[float, float]:
        return min(in_new_python("-m", "bayesmodels", "analyze", *options) for _ in range(5))

    priors = ("--prior", "B10=LogNormal(8.5, 1)", "--prior", "shape=LogNormal(0.75, 0.18)")
    plain, with_priors = (run("--example", "bearing_cage", *more)[0] for more in ((), priors))
    print(f"The bearing cage: {plain:.2f} s; with priors {with_priors / plain:.2f} times that")

    table, path = as_frame(fleet("weibull", 300, 1)), str(Path(folder, "counts.csv"))
    for count in (1, 1_000_000):
        table.assign(n=count).to_csv(path, index=False)
        seconds, peak = run(path, "--time", "y", "--event", "event", "--count", "n")
        print(f"300 rows of {count:,} units each: {seconds:.2f} s and {peak:.2f} GB")


if __name__ == "__main__":
    main()
