"""The gamma estimators' mean squared errors, over those of the MLE of the clean points alone.

Usage: python -m benchmarks.gamma_accuracy [samples a cell]

Every estimator is equivariant, so the ratios are the same at the paper's scales of 2 and 5.
"""

import sys

import numpy as np

import analytic as an

METHODS = ("clean", "mle", "mrr", "hmrr", "robust")
CELLS = [("none", 10, 50), ("none", 20, 50), ("none", 20, 150)]
CELLS += [("two", shape, n) for shape in (10, 20) for n in (50, 100, 150)] + [("10%", 20, 50)]


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| outliers | shape | n | MLE | MRR | HMRR | robust |\n" + "|---" * 7 + "|")
    for label, shape, n in CELLS:
        outliers = np.linspace(5, 6, {"none": 0, "two": 2, "10%": n // 10}[label])
        options = {"replications": samples, "methods": METHODS, "seed": shape + n, "n_jobs": -1}
        clean, *others = an.gamma_study([shape], [2], [n], outliers, **options).cells
        assert not any(cell.failed for cell in others)
        ratios = [(c.mse_shape / clean.mse_shape, c.mse_scale / clean.mse_scale) for c in others]
        cells = " | ".join("{:.2f} / {:.2f}".format(*pair) for pair in ratios)
        print(f"| {label} | {shape} | {n} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
