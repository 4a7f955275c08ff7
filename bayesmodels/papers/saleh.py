"""Saleh et al. (2025), on estimating the gamma distribution in the presence of outliers."""

from scipy import stats

import analytic as an
from analytic.display import number
from analytic.types import Array
from bayesmodels.datasets import example
from bayesmodels.papers.ledger import Ledger, Reason

_METHODS = ("mle", "mrr", "hmrr")
_COLUMNS = ("shape", "scale", "KS", "KS p-value")

# By the true shape and scale. For n = 50, 100 and 150, a line each for MLE, MRR and HMRR: the
# mean shape, the mean scale, and their mean squared errors.
_TABLES_1_TO_3 = {
    (10, 2): """
        3.4503 6.8526 43.4368 26.2980
        8.2562 2.6069 7.8400 0.8088
        8.3549 2.5749 7.6655 0.7625
        4.9723 4.3992 25.9271 6.3593
        9.0950 2.2844 3.6901 0.2536
        9.1139 2.2791 3.6607 0.2496
        5.9256 3.5920 17.2596 2.8287
        9.4140 2.1792 2.3264 0.1361
        9.4219 2.1772 2.3176 0.1350""",
    (20, 2): """
        3.4456 13.3736 274.3847 135.2493
        16.6164 2.5964 34.0712 0.8080
        17.0209 2.5326 32.7435 0.7146
        5.6221 7.6976 207.3082 33.7162
        18.1160 2.2899 15.3565 0.2526
        18.1987 2.2784 15.0566 0.2430
        7.2947 5.8026 162.2324 15.0505
        18.7758 2.1802 9.1556 0.1322
        18.8060 2.1763 9.0600 0.1297""",
    (20, 5): """
        2.8317 40.1896 294.900 1277.20
        16.6163 6.4911 34.0705 5.0504
        17.0250 6.3302 32.7366 4.4635
        4.7583 22.5822 232.5975 317.1748
        18.1160 5.7247 15.3568 1.5787
        18.2001 5.6956 15.0517 1.5184
        6.2959 16.7239 188.2427 141.1941
        18.7759 5.4505 9.1556 0.8264
        18.8065 5.4405 9.0595 0.8105""",
}
_TABLE_5 = (
    "50.4908 1.0802 0.10486 0.92976",
    "41.0037 1.3440 0.08941 0.98151",
    "41.0037 1.3440 0.08941 0.98151",
)
_TABLE_6 = (
    "2.4629 35.6113 0.40718 0.0004135",
    "32.8612 1.7919 0.16667 0.46784",
    "46.8403 1.2433 0.15139 0.58878",
)


def recompute(replications: int) -> Ledger:
    ledger = Ledger("Saleh et al. (2025)")
    _simulation(ledger, replications)
    _life_test(ledger)
    return ledger


def _simulation(ledger: Ledger, replications: int) -> None:
    reason = (
        "The outliers are not published. Computed here with two at 5 and 6 times the mean, over "
        f"{replications:,} samples."
    )
    for table, ((shape, scale), lines) in enumerate(_TABLES_1_TO_3.items(), 1):
        place = (
            f"Table {table}: shape {shape}, scale {scale} (mean shape, mean scale, and their MSEs)"
        )
        study = an.gamma_study(
            [shape], [scale], replications=replications, methods=_METHODS, seed=table
        )
        for cell, line in zip(study.cells, lines.strip().splitlines(), strict=True):
            computed = (cell.mean_shape, cell.mean_scale, cell.mse_shape, cell.mse_scale)
            label = f"n = {cell.n}, {cell.method.upper()}"
            ledger.beyond(place, label, line.strip(), " ".join(map(number, computed)), reason)


def _life_test(ledger: Ledger) -> None:
    x = example("gamma_life_test").observations().y
    rounded = Reason(
        "The paper's own rounded parameters give its KS figures, to within 6e-5.", 4e-4
    )
    stopped = Reason(
        "The paper's optimiser stopped just short of the minimum.", 5e-5, relative=True
    )
    place = "Table 5: the life test"
    for method, line in zip(_METHODS, _TABLE_5, strict=True):
        for name, printed, value in zip(_COLUMNS, line.split(), _figures(x, method), strict=True):
            reason = rounded if name.startswith("KS") and method == "mle" else stopped
            if name.startswith("KS") and method != "mle":
                reason = stopped._replace(relative=False)
            ledger.number(place, f"{method.upper()} {name}", printed, value, reason)
    ledger.number(place, "KS critical value at 1%", "0.32286", stats.kstwo.isf(0.01, len(x)))

    x[[2, 8, 14, 20]] = 240, 250, 255, 260
    why = "The outliers are not published. Here rows 3, 9, 15 and 21 are 240, 250, 255 and 260."
    for method, line in zip(_METHODS, _TABLE_6, strict=True):
        computed = " ".join(map(number, _figures(x, method)))
        place = "Table 6: the life test with outliers (shape, scale, KS, p-value)"
        ledger.beyond(place, method.upper(), line, computed, why)


def _figures(x: Array, method: str) -> tuple[float, ...]:
    fit = an.fit_gamma(x, method)
    return fit.shape, fit.scale, fit.ks or 0.0, fit.ks_p_value or 0.0
