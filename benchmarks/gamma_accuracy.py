"""The gamma estimators' mean squared errors, over those of the MLE of the clean points alone.

Usage: python -m benchmarks.gamma_accuracy [samples a cell]

Every estimator is equivariant, so the ratios are the same at the paper's scales of 2 and 5.
"""

import sys

import numpy as np

import analytic as an

METHODS = ("clean", "mle", "mrr", "hmrr", "robust")


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| outliers | shape | n | MLE | MRR | HMRR | robust |\n" + "|---" * 7 + "|")
    for label in ("none", "two", "10%"):
        for shape in (10, 20):
            for n in (50,) if label == "10%" else (50, 100, 150):
                outliers = np.linspace(5, 6, {"none": 0, "two": 2, "10%": n // 10}[label])
                clean, *others = an.gamma_study(
                    [shape],
                    [2],
                    [n],
                    outliers,
                    replications=samples,
                    methods=METHODS,
                    seed=shape + n,
                    n_jobs=-1,
                ).cells
                assert not any(cell.failed for cell in others)
                cells = [
                    f"{c.mse_shape / clean.mse_shape:.2f} / {c.mse_scale / clean.mse_scale:.2f}"
                    for c in others
                ]
                print(f"| {label} | {shape} | {n} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
