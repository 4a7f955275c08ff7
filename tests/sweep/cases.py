"""Combinations of features in which every two meet, and a simulated table for each."""

from itertools import combinations, product

import numpy as np
import pandas as pd

import analytic as an

FEATURES = {
    "family": ["weibull", "lognormal", "loglogistic", "gamma", "exponential", "normal", "gengamma"],
    "model": [
        "single", "limited", "threshold", "mixture", "competing", "modes", "spline", "gompertz",
        "drifting",
    ],
    "covariates": ["none", "group", "number", "interaction", "spread", "one stress"],
    "lots": [False, True],
    "counts": [False, True],
    "seen": ["censored", "late", "truncated", "inspected"],
    "priors": ["none", "spread", "life", "lives"],
    "earlier": [False, True],
    "age": [False, True],
    "question": ["reliability", "mean", "restricted", "require", "forecast", "ask"],
}  # fmt: skip
PLAIN = {name: values[0] for name, values in FEATURES.items()}

# Pairs that the product refuses, with a word that the message must have.
REFUSED = {
    **{(("model", m), ("lots", True)): "one population" for m in FEATURES["model"][1:]},
    **{(("model", m), ("priors", "lives")): "two lives" for m in FEATURES["model"][1:-1]},
    **{(("family", f), ("priors", "lives")): "two lives" for f in ("gamma", "gengamma")},
    (("family", "exponential"), ("priors", "lives")): "one parameter",
    (("covariates", "spread"), ("priors", "lives")): "two lives",
    (("lots", True), ("priors", "lives")): "two lives",
    (("lots", True), ("earlier", True)): "same table",
    (("family", "normal"), ("model", "threshold")): "only shifts",
    (("family", "exponential"), ("model", "competing")): "told apart",
    **{(("family", f), ("model", "gompertz")): "own distribution" for f in FEATURES["family"][1:]},
    (("family", "exponential"), ("covariates", "spread")): "known",
    (("family", "exponential"), ("priors", "spread")): "sigma",
    (("model", "gompertz"), ("covariates", "spread")): "no spread",
}
AGE, MISSION, LIMIT, END, WEIGHT = 400.0, 300.0, 900.0, 1600.0, 0.3


class Gompertz(an.Model):
    """With its covariates on a rate, which is no scale."""

    name = "Gompertz"

    def parameters(self, data):
        return [
            an.Parameter("rate", lower=0, covariates=True),
            an.Parameter("growth", lower=0, prior="LogNormal(-6.5, 1)"),
        ]

    def starts(self, data):
        return [{"rate": 0.3 / data.y.mean(), "growth": 1 / data.y.mean()}]

    def log_sf(self, time, rate, growth):
        return -rate / growth * np.expm1(growth * time)

    def log_pdf(self, time, rate, growth):
        return np.log(rate) + growth * time + self.log_sf(time, rate, growth)


def every_pair(seed=0):
    """Greedily, the random case that brings together the most pairs that have not yet met."""
    rng, cases = np.random.default_rng(seed), []
    each = [[(name, value) for value in values] for name, values in FEATURES.items()]
    unmet = {pair for two in combinations(each, 2) for pair in product(*two)} - set(REFUSED)
    while unmet:
        start = dict(sorted(unmet, key=repr)[rng.integers(len(unmet))])
        tried = (
            {name: values[rng.integers(len(values))] for name, values in FEATURES.items()} | start
            for _ in range(300)
        )
        allowed = (case for case in tried if not pairs_in(case) & set(REFUSED))
        cases.append(max(allowed, key=lambda case: len(pairs_in(case) & unmet)))
        unmet -= pairs_in(cases[-1])
    return cases


def pairs_in(case):
    return set(combinations(case.items(), 2))


def name_of(case):
    unusual = {key: value for key, value in case.items() if value != PLAIN[key]}
    return "-".join(key if value is True else value for key, value in unusual.items()) or "plain"


def table_of(case, rng, size):
    """Lives that suit the model, seen as the case says."""
    group, x = np.array(list("ab"))[np.arange(size) % 2], rng.integers(0, 5, size) * 1.0
    x = np.full(size, 2.0) if case["covariates"] == "one stress" else x
    lot, model = np.arange(size) // 2 % 6, case["model"]
    scale = 900 * np.exp(
        0.3 * (group == "b") * (case["covariates"] not in ("none", "number", "one stress"))
    )
    scale *= np.exp(-0.1 * (x - 2) * (case["covariates"] in ("number", "interaction")))
    scale *= np.exp(case["lots"] * rng.normal(0, 0.25, 6))[lot]
    life, mode = scale * rng.weibull(2.5, size), np.full(size, "wear", dtype=object)
    if model == "limited":
        life = np.where(rng.random(size) < 0.7, 0.6 * life, np.inf)
    elif model == "threshold":
        life = 250 + 0.7 * life
    elif model == "mixture":
        life = np.where(rng.random(size) < 0.4, 0.4, 1.1) * scale * rng.weibull(5, size)
    elif model in ("competing", "modes"):
        shock, wear = 1.8 * scale * rng.weibull(1, size), scale * rng.weibull(6, size)
        life, mode = np.minimum(shock, wear), np.where(shock < wear, "shock", "wear")
    table = pd.DataFrame({"g": group, "x": x, "lot": [f"L{k}" for k in lot], "mode": mode})
    table["n"] = rng.integers(1, 4, size) if case["counts"] else 1
    table["entry"], table["limit"] = 0.0, np.inf
    end = END * rng.choice([0.7, 1.0], size)
    low, high = np.minimum(life, end), np.where(life <= end, life, np.inf)
    if case["seen"] == "inspected":
        low = np.where(life <= end, np.floor(low / 80) * 80, low)
        high = np.where(life <= end, low + 80, np.inf)
    elif case["seen"] == "late":
        table["entry"] = np.where(rng.random(size) < 0.3, 200.0, 0.0)
    elif case["seen"] == "truncated":
        table["limit"] = np.where(np.arange(size) % 4 == 3, end, np.inf)
    table["lower"], table["upper"] = low, high
    table["mode"] = np.where(np.isfinite(high), table["mode"], "")
    seen = (life > table["entry"]) & (life <= table["limit"])
    return table[seen].reset_index(drop=True)


def options_of(case, rng):
    """The new table, the earlier one or None, and the keywords of `analyze`."""
    model, covariates, question = case["model"], case["covariates"], case["question"]
    terms = {"none": [], "number": ["x"], "one stress": ["x"], "interaction": ["g * x"]}.get(
        covariates, ["g"]
    )
    table = table_of(case, rng, 90)
    old = table_of(case, rng, 180) if case["earlier"] else None
    options = {
        "lower": "lower",
        "upper": "upper",
        "count": "n",
        "entry": "entry" if case["seen"] == "late" else None,
        "right_truncation": "limit" if case["seen"] == "truncated" else None,
        "mode": "mode" if model == "modes" else None,
        "family": case["family"],
        "model": {"modes": "competing", "gompertz": Gompertz()}.get(model, model),
        "formula": " + ".join(terms + ["(1|lot)"] * case["lots"]) or None,
        "spread": "g" if covariates == "spread" else None,
        "age": AGE if case["age"] else None,
        "priors": _priors(case),
        "unit": "h",
        "wording": "lives",
        "progress": False,
    }
    if covariates == "one stress":
        slopes = ["x_shock", "x_wear"] if model == "modes" else ["x"]
        known = (
            "between(-150, -50)"
            if case["family"] == "normal" and model != "gompertz"
            else "between(-0.2, -0.05)"
        )
        options |= {
            "priors": (options["priors"] or {}) | dict.fromkeys(slopes, known),
            "at": {"x": 1.0},
        }
    options |= {
        "reliability": {"reliability_at": MISSION},
        "mean": {"mean": True},
        "restricted": {"mean_to": LIMIT},
        "require": {"require": "B10 ratio>1" if "g" in "".join(terms) else f"R({MISSION:g})>0.7"},
        "forecast": {"forecast": MISSION},
        "ask": {"ask": {"odd mix": lambda m: m.reliability(MISSION) ** 2 * m.life_quantile(0.2)}},
    }[question]
    options = {name: value for name, value in options.items() if value is not None}
    used = [
        name for name in table if name in options.values() or name in options.get("formula", "")
    ]

    def as_saved(rows):
        return rows[used].replace(np.inf, np.nan)

    if old is not None:
        options |= {"earlier": as_saved(old), "earlier_weight": WEIGHT}
    return table, old, as_saved(table), options


def _priors(case):
    if case["priors"] == "life":
        return {"B10": "between(100, 700)"}
    if case["priors"] == "lives":
        return {"B10": "between(100, 700)", "median": "between(500, 1500)"}
    if case["priors"] == "none":
        return None
    if case["model"] == "gompertz":
        return {"growth": "between(0.001, 0.004)"}
    name = "sigma_wear" if case["model"] == "modes" else "sigma"
    low, high = (100, 500) if case["family"] == "normal" else (0.15, 0.8)
    if case["covariates"] == "spread":
        return {f"log {name}:Intercept": f"Normal({np.log(low * high) / 2:.3g}, 0.5)"}
    return {name: f"between({low}, {high})"}
