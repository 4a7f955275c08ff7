"""Weissfeld and Schneider (1990), on influence in the censored normal linear model."""

import numpy as np

import analytic as an
from analytic.fitting.influence import METHODS, rank
from bayesmodels.datasets import example
from bayesmodels.papers.ledger import Ledger, Reason

_ORDER = ("eic", "deletion", "em", "newton")

# By age and days survived, in the order above.
_TABLE_1 = {
    (54, 1): (-33, -33, -24, -35),
    (27, 22): (22, 22, 17, 22),
    (28, 7): (25, 25, 20, 26),
    (19, 42): (31, 32, 24, 32),
    (21, 1): (53, 54, 46, 57),
    (12, 86): (35, 37, 28, 37),
    (13, 10): (56, 59, 47, 60),
    (20, 5): (45, 46, 37, 47),
}
_RANGES = {
    "eic": ("-3.3", "5.6"),
    "deletion": ("-3.3", "5.9"),
    "em": ("-2.4", "4.7"),
    "newton": ("-3.5", "6.0"),
}


def recompute() -> Ledger:
    ledger = Ledger("Weissfeld and Schneider (1990)")
    _motorettes(ledger)
    _stanford(ledger)
    return ledger


def _motorettes(ledger: Ledger) -> None:
    place = "Section 4.1 and Figure 1: the rows that move the median life at 130 °C most"
    table = example("motorette").table()
    fit = an.fit(
        an.Observations(table.hours, table.failed, 1000 / (table.temp + 273.2)), "lognormal"
    )
    for method, printed in (
        ("deletion", "11, 12"),
        ("newton", "11, 12"),
        ("eic", "21, 22"),
        ("em", "21, 22"),
    ):
        change = an.influence(fit, method).on_life_quantile(0.5, [1000 / 403.2], "sigma")
        ledger.claim(place, METHODS[method], printed, ", ".join(map(str, rank(change)[:2] + 1)))
    pairs = "; ".join(", ".join(map(str, pair.rows)) for pair in an.masking_pairs(fit).pairs)
    ledger.claim(place, "masking pair (Section 5)", "11, 12", pairs)
    ledger.beyond(
        "Figure 2: the motorettes at 33 months", "most influential rows", "38, 39, 40", "",
        "These data are not in the paper, and no public copy was found.",
    )  # fmt: skip


def _stanford(ledger: Ledger) -> None:
    place = "Table 1: influence on the coefficient of age, Stanford heart transplants"
    table = example("stanford_heart").table()
    fit = an.fit(an.Observations(np.log10(table.days), table.died, table.age), "normal")
    changes = {method: an.influence(fit, method).on("age") for method in _ORDER}
    rows = [
        table.query(f"age == {age} and days == {days} and died == 1").index[0]
        for age, days in _TABLE_1
    ]
    raw, printed = np.array([changes[m][rows] for m in _ORDER]).T, np.array(list(_TABLE_1.values()))
    constant = np.sum(raw * printed) / np.sum(raw * raw)

    text = (
        "The stated scaling (divided by sigma, times 10) does not give the table. Every value "
        f"below is the raw change times one fitted constant, {constant:,.0f}."
    )
    stated = 10 * changes["deletion"][rows[6]] / fit.sigma
    ledger.number(
        place, "age 13, deletion, as stated", "59", stated, Reason(text, 1e-4, expected=0.0345)
    )
    fitted = Reason(
        "The constant is fitted, so a value may miss by a little more than rounding.",
        0.55,
        fitted=True,
    )
    for (age, _), values, numbers in zip(_TABLE_1, raw * constant, printed, strict=True):
        for method, value, number in zip(_ORDER, values, numbers, strict=True):
            ledger.number(place, f"age {age}, {METHODS[method]}", str(number), value, fitted)
    place = "Section 4.2: the range of each measure, with the same constant"
    for method, (low, high) in _RANGES.items():
        scaled, reason = changes[method] * constant / 10, fitted._replace(slack=0.055)
        ledger.number(place, f"least, {METHODS[method]}", low, scaled.min(), reason)
        ledger.number(place, f"greatest, {METHODS[method]}", high, scaled.max(), reason)
