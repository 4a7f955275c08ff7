"""Achcar (1989), on outliers in normal and Weibull samples."""

from typing import Any

import numpy as np

import analytic as an
from analytic.types import Array
from bayesmodels.datasets import example
from bayesmodels.papers.ledger import Ledger, Reason

_TABLE_1 = """
-1.79899 -1.31509 -1.02550 -0.80379 -0.61643 -0.44898 -0.29359 -0.14518 0.00000
0.14518 0.29359 0.44898 0.61643 0.80379 1.02550 1.31509 1.79899
"""

# The normal score (also Table 2), the mean of the others, and the interval.
_TABLE_3 = """
-1.77150 -0.19860 -0.92742 -0.60354
-1.28113 -0.21076 -0.78266 -0.45878
-0.98637 -0.21207 -0.68965 -0.36577
-0.75968 -0.23085 -0.63589 -0.31201
-0.56716 -0.23271 -0.57614 -0.25226
-0.39413 -0.24189 -0.52995 -0.20607
-0.23247 -0.24371 -0.48004 -0.15616
-0.07686 -0.24530 -0.43183 -0.10795
0.07686 -0.24580 -0.38314 -0.05926
0.23247 -0.24769 -0.33524 -0.01136
0.39413 -0.25137 -0.28719 0.03669
0.56716 -0.25933 -0.23980 0.08408
0.75968 -0.26299 -0.18183 0.14205
0.98637 -0.26563 -0.11194 0.21194
1.28113 -0.26863 -0.02061 0.30327
1.77150 -0.26879 0.13615 0.46003
"""

# The others' sum of squares, the interval and the tail probability, as printed; then that
# probability in 60-digit arithmetic.
_TABLE_5 = """
1324.26 1.9450 3.6655 0.0375 0.037527
1320.86 2.7976 5.2722 0.1143 0.11425
1302.03 3.4685 6.5365 0.0645 0.064763
1283.91 4.0607 7.6525 0.0445 0.047203
1281.00 4.6376 8.7397 0.0718 0.094207
1276.36 5.1959 9.7919 0.1983 0.15031
1274.66 5.7601 10.8551 0.2532 0.25004
1273.97 6.3407 11.9493 0.3918 0.38690
1272.07 6.9473 13.0923 0.5288 0.52430
1267.13 7.5923 14.3080 0.6301 0.62576
1249.38 8.2692 15.5836 0.5862 0.59652
1205.74 8.9641 16.8931 0.3913 0.39047
1205.26 10.0278 18.8979 0.5806 0.57850
1174.40 11.4756 21.6263 0.5924 0.59200
1155.21 - - 0.7593 0.75939
"""

_ROUNDED = Reason("The paper rounds its intermediate values.", 3e-5)
_ROUNDED_RELATIVE = Reason(_ROUNDED.text, 1e-4, relative=True)


def recompute() -> Ledger:
    ledger = Ledger("Achcar (1989)")
    residuals = example("achcar_residuals").observations().y
    lifetimes = example("achcar_lifetimes").observations().y
    _largest_residual(ledger, residuals)
    _other_residuals(ledger, residuals[:16])
    _weibull_densities(ledger, lifetimes)
    _weibull_intervals(ledger, lifetimes)
    return ledger


def _largest_residual(ledger: Ledger, r: Array) -> None:
    place = "Table 1: normal scores"
    for i, (printed, score) in enumerate(
        zip(_TABLE_1.split(), an.normal_scores(17, "achcar"), strict=True), 1
    ):
        ledger.number(place, f"z({i})", printed, score, _ROUNDED)
    text = "The text defines the scores by i/(n + 1), but the tables approximate Blom's."
    reason = Reason(text, 1e-3, expected=1.593)
    ledger.number(place, "z(17) as defined", "1.79899", an.normal_scores(17, "mean")[-1], reason)

    place = "Section 4.1: the largest residual"
    ledger.number(place, "mean of the others", "-0.24288", r[:16].mean(), _ROUNDED)
    ledger.number(place, "their variance", "0.102415", r[:16].var(ddof=1), _ROUNDED)
    slip = Reason("The paper's own variance, times 15, gives 1.5362.", 5e-5, expected=15 * 0.102415)
    ledger.number(place, "their sum of squares", "1.5361", 16 * r[:16].var(), slip)
    for method in ("laplace", "exact"):
        rule = an.achcar_rule(r, suspects=[17], scores=[1.8], method=method)
        ledger.claim(place, f"outside, sigma unknown ({method})", "17", _rows(rule))
    known = an.achcar_rule(r, suspects=[17], scores=[1.8], sigma=0.32).checks[0]
    for end, printed, value in zip(
        ("low", "high"), ("0.17632", "0.48992"), known.interval, strict=True
    ):
        ledger.number(place, f"HPD {end}, sigma = 0.32", printed, value, _ROUNDED)


def _other_residuals(ledger: Ledger, r: Array) -> None:
    place = "Tables 2 and 3: 95% intervals for the other residuals, sigma = 0.32"
    rule = an.achcar_rule(r, sigma=0.32, scores="achcar")
    for check, line in zip(rule.checks, _TABLE_3.strip().splitlines(), strict=True):
        values = (check.score, np.delete(r, check.row - 1).mean(), *check.interval)
        for name, printed, value in zip(
            ("score", "mean", "low", "high"), line.split(), values, strict=True
        ):
            ledger.number(place, f"{name}({check.rank})", printed, value, _ROUNDED)
    ledger.claim(place, "outside", "3", _rows(rule))


def _weibull_densities(ledger: Ledger, x: Array) -> None:
    place = "Section 4.2: the Weibull sample"
    reason = Reason(
        "Least squares on (16) does not give 2; the examples assume it.", 0.005, expected=3.53
    )
    ledger.number(place, "least-squares shape", "2", an.weibull_least_squares(x)[0], reason)
    printed = {
        1: ("9.0705e17", "91.3645"),
        3: ("9.8090e24", "290.5396"),
        4: ("8.0972e26", "398.2110"),
    }
    for i, (constant, exponent) in printed.items():
        # (21) is C·x^−29·exp(−b/x²), with its mode at √(2b/29) by (22).
        density = an.achcar_rule(x, "weibull", suspects=[i], shape=2, scores="empirical").checks[0]
        b = np.sum(np.delete(x, i - 1) ** 2) * np.exp(density.score)
        point = np.sqrt(2 * b / 29)
        found = float(density.posterior.pdf(point) * point**29 * np.exp(b / point**2))
        ledger.number(place, f"constant for x({i})", constant, found, _ROUNDED_RELATIVE)
        ledger.number(place, f"exponent for x({i})", exponent, b, _ROUNDED_RELATIVE)


def _weibull_intervals(ledger: Ledger, x: Array) -> None:
    place = "Table 5: 98% intervals and tail probabilities, shape 2"
    options: dict[str, Any] = {"shape": 2, "scores": "empirical", "prob": 0.98}
    rule = an.achcar_rule(x, "weibull", interval="equal-tailed", **options)
    chi_square = Reason("The paper rounds the chi-square points to 13.6 and 48.3.", 0.0015, True)
    for i, line in enumerate(_TABLE_5.strip().splitlines(), 1):
        total, low, high, tail, exact = line.split()
        ledger.number(
            place, f"sum({i})", total, np.sum(np.delete(x, i - 1) ** 2), _ROUNDED_RELATIVE
        )
        if i < len(x):
            ledger.number(place, f"low({i})", low, rule.checks[i - 1].interval[0], chi_square)
            ledger.number(place, f"high({i})", high, rule.checks[i - 1].interval[1], chi_square)
        text = "The printed value is not that of (28), an alternating sum that loses digits fast."
        reason = Reason(text, 6e-6, expected=float(exact))
        ledger.number(place, f"tail({i})", tail, float(an.order_statistic_tail(x, i, 2)), reason)
    ledger.claim(place, "outside, equal-tailed", "1, 3, 4", _rows(rule))
    text = "The table's intervals are equal-tailed, though called HPD."
    ledger.claim(
        place,
        "outside, true HPD",
        "1, 3, 4",
        _rows(an.achcar_rule(x, "weibull", **options)),
        text,
        "1, 2, 3, 4",
    )


def _rows(rule: an.AchcarRule) -> str:
    return ", ".join(map(str, rule.rows))
