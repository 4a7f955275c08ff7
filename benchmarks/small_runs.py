"""Whole runs of the command on small tables, as multiples of the plainest; and lots beside R.

Usage: python -m benchmarks.small_runs [first case] [last case]
"""

import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import bayesmodels as bm
from bayesmodels.datasets import EXAMPLES
from benchmarks.timing import best_of, in_new_python
from tests.sweep.cases import every_pair, name_of, options_of

RUNS = [[name] for name in EXAMPLES] + [
    ["generator_fans", "--age", "3000", "--mean"],
    ["seal_lots", "--age", "300", "--mean", "--forecast", "300"],
    ["turbine_device", "--model", "mixture"],
]
# The same models by maximum likelihood; survreg refuses a frailty. Given its shape, a Weibull with
# normal lots is a Poisson mixed model.
WEIBULL = """f <- function(k) {{ d$o <- k * log({t} / mean({t}))
  logLik(glmer({terms} + offset(o), d, poisson, nAGQ = 9)) + sum({y} * (log(k) + d$o)) }}
  optimize(f, c(1, 8), maximum = TRUE, tol = 0.01)"""
PEERS = {
    "dyestuff": "confint(lmer(Yield ~ (1 | Batch), d, REML = FALSE))",
    "seal_lots": WEIBULL.format(t="d$hours", y="d$leaked", terms="leaked ~ (1 | lot)"),
    "rats": WEIBULL.format(t="d$time", y="d$status", terms="status ~ rx + sex + (1 | litter)"),
}


def seconds(*arguments: str, repeats: int = 1) -> float:
    run = ("-m", "bayesmodels", "analyze", *arguments)
    return min(in_new_python(*run)[0] for _ in range(repeats))


def as_a_multiple(folder: str, *arguments: str) -> float:
    """Of the plainest run, which is timed beside each, since a machine's speed wanders."""
    (path := Path(folder, "plain.csv")).write_text("hours\n52\n61\n70\n78\n85\n93\n101\n108\n117\n")
    return seconds(*arguments) / seconds(str(path))


def arguments_of(case: dict[str, Any], folder: str) -> list[str]:
    """The command has no way to ask for a function, so that question is left out."""
    *_, table, options = options_of(case, np.random.default_rng(0))
    table.to_csv(path := Path(folder, "new.csv"), index=False)
    words = [str(path)]
    if "earlier" in options:
        options["earlier"].to_csv(path := Path(folder, "old.csv"), index=False)
        options["earlier"] = path
    for name, value in options.items():
        flag = "--prior" if name == "priors" else "--" + name.replace("_", "-")
        if name in ("priors", "at"):
            words += [f"{flag}={key}={one}" for key, one in value.items()]
        elif name not in ("ask", "progress"):
            words.append(flag if value is True else f"{flag}={value}")
    return words


def summary(title: str, ratios: list[float]) -> None:
    print(
        f"{title}: median {np.median(ratios):.1f}, worst {max(ratios):.1f}; "
        f"{sum(one <= 3 for one in ratios)} of {len(ratios)} within 3"
    )


def examples(folder: str) -> None:
    ratios = []
    for one in RUNS:
        ratios.append(as_a_multiple(folder, "--example", *one))
        print(f"{' '.join(one)}: {ratios[-1]:.1f}", flush=True)
    summary("Examples", ratios)
    for name, fit in PEERS.items() if shutil.which("Rscript") else ():
        script = [
            "Rscript",
            "-e",
            f"library(lme4); d <- read.csv('{bm.example(name).path}'); {fit}",
        ]
        theirs = best_of(lambda s=script: subprocess.run(s, check=True, capture_output=True))  # type: ignore[misc]
        print(f"{name}: {seconds('--example', name, repeats=3):.1f} s, and R's fit {theirs:.1f} s")


def main() -> None:
    for package in ("analytic", "bayesmodels"):  # as an installation does
        compileall.compile_dir(package, quiet=1)
    first, last = [*map(int, sys.argv[1:]), *(0, 1000)[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) == 1:
            examples(folder)
        ratios = []
        for number, case in list(enumerate(every_pair()))[first : last + 1]:
            if case["model"] != "gompertz":  # which is not bundled
                try:
                    ratios.append(as_a_multiple(folder, *arguments_of(case, folder)))
                except subprocess.CalledProcessError:
                    print(f"{number} {name_of(case)}: no answer", flush=True)
                    continue
                print(f"{number} {name_of(case)}: {ratios[-1]:.1f}", flush=True)
        summary("The sweep", ratios)


if __name__ == "__main__":
    main()
