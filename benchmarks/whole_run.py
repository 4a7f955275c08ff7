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


if __name__ == "__main__":
    main()
