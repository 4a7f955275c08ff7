"""Recompute the numbers of one analysis, and list those that differ."""

import re
import warnings
from functools import cache

import numpy as np
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.sweep.brute import Law
from tests.sweep.cases import MISSION, WEIGHT, name_of, options_of

DRAWS = 500
_UNLIKELY = 1e-6  # a whole sweep makes some 5,000 comparisons with draws
_CLOSE = 2e-3  # the error of the plain integrals

_NUMBER = r"(?P<value>[-+]?[\d,.]+(?:e-?\d+)?%?)"
_LABEL = (
    r"(?P<what>(?:remaining )?(?:B\d+|median) life|(?:remaining )?(?:\d+% quantile|median)"
    r"|reliability (?:at|over) [\d,]+ h|mean (?:remaining )?life)(?: more)?"
    r"(?: after (?P<age>[\d,]+) h)?(?: restricted to (?P<to>[\d,]+) h)?"
    r"(?P<where>(?:(?: at| and|,) [gx] = [\w.]*\w)*)(?: for all future lots)?"
)
_PLAIN = re.compile(rf"(?:The|Under the misfitting model, the) {_LABEL} is {_NUMBER}(?P<rest>.*)")
_SECOND = re.compile(rf" for g = a and {_NUMBER}")
_RATIO = re.compile(rf"For g = b it is {_NUMBER} times")
_PART = re.compile(rf"(?:Mode|Population) (?P<part>\w+) .*, the {_LABEL} would be about {_NUMBER}")


def audit(case, seed=0):
    """What is wrong, and how many numbers were checked. A refusal is raised."""
    table, old, saved, options = options_of(
        case, np.random.default_rng([seed, *name_of(case).encode()])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", an.AnalysisWarning)
        result = bm.analyze(saved, **options)
        found = result.to_dict()
        str(result)
    with np.errstate(all="ignore"):
        return Audit(case | {"table": table}, table, old, result, found).run()


class Audit:
    def __init__(self, case, table, old, result, found):
        self.case, self.table, self.old, self.result, self.found = case, table, old, result, found
        self.spline, self.faults, self.checked = result.belief.layout.model, [], 0
        self.fit = result.fit and Law(case, result.fit.params, self.spline)
        self.draws = result.posterior and Law(case, result.posterior.draws(DRAWS), self.spline)
        self.point, self.age = found["quantiles"][0]["at"], found["quantiles"][0]["age"]
        self.predicted = cache(self.predicted)

    def run(self):
        for part in (self.likelihood, self.answers, self.contrasts, self.effects, self.parts):
            part()
        for part in (self.requirement, self.forecast, self.deletion, self.sentences):
            part()
        return self.faults, self.checked

    def expect(self, holds, fault):
        self.checked += 1
        self.faults += [] if holds else [fault]

    def close(self, name, value, wanted):
        value, wanted = np.inf if value is None else value, float(np.ravel(wanted)[0])
        same = np.isclose(value, wanted, _CLOSE, 1e-4) or not np.isfinite([value, wanted]).any()
        self.expect(same, f"{name}: {value:.6g} where {wanted:.6g} is right")

    def among(self, name, value, values, share, slack=0.0):
        """That so large a share of the draws lies below the value. None is never reached."""
        value, values = np.inf if value is None else value, values[~np.isnan(values)]
        slack += _CLOSE * abs(value) if np.isfinite(value) else 0.0
        fewest, most = (values < value - slack).sum(), (values <= value + slack).sum()
        law = stats.binom(len(values), share)
        holds = law.sf(fewest - 1) > _UNLIKELY and law.cdf(most) > _UNLIKELY
        self.expect(holds, f"{name}: {value:.6g} has {most / len(values):.1%} below, not {share}")

    def compare(self, name, entry, function, interval="equal_tailed"):
        """`function` gives the number from a `Law`."""
        if self.fit and entry.get("estimate") is not None:
            self.close(f"{name}, estimate", entry["estimate"], function(self.fit))
        if self.draws and entry.get(interval) is not None:
            (low, high), values = entry[interval], function(self.draws)
            for value, share in ((low, 0.025), (entry["median"], 0.5), (high, 0.975)):
                self.among(name, value, values, share)

    def predicted(self, law, kind, value, at, age, only=None):
        return getattr(law.survival(dict(at), age, only), kind)(value)

    def prediction(self, entry, only=None, **moved):
        key, kind = next(
            pair
            for pair in (("prob", "quantile"), ("time", "reliability"), ("to", "mean"))
            if pair[0] in entry
        )
        at = tuple(sorted((entry["at"] | moved).items()))
        return lambda law: self.predicted(law, kind, entry[key], at, entry["age"], only)

    def likelihood(self):
        if self.fit:
            error = self.fit.loglik(self.table)[0] - self.found["fit"]["loglik"]
            self.expect(abs(error) < 0.01, f"the log-likelihood is off by {error:.3g}")
        flat = "Intercept_wear" if self.case["model"] == "modes" else "Intercept"
        if (
            self.draws
            and self.case["priors"] not in ("life", "lives")
            and flat in self.draws.values
        ):
            # Under a flat prior, the score times the distance from the mean has a mean of −1.
            values = self.draws.values[flat][:, 0]
            step = 1e-3 * values.std()
            up, down = (self._log_posterior(self.draws.shifted(flat, s)) for s in (step, -step))
            products = (up - down) / (2 * step) * (values - values.mean())
            holds = abs(products.mean() + 1) < 5 * stats.sem(products)
            self.expect(
                holds, f"the draws follow another likelihood: {products.mean():.2f}, not −1"
            )

    def _log_posterior(self, law):
        return law.loglik(self.table) + (0 if self.old is None else WEIGHT * law.loglik(self.old))

    def answers(self):
        for key in ("quantiles", "reliability", "mean"):
            for entry in self.found[key]:
                self.compare(key, entry, self.prediction(entry))
                self.cautious(key, entry)
                if self.draws:  # a bound may be more cautious than the posterior, and never bolder
                    marginal = self.prediction(entry)(self.draws)
                    low, high = np.quantile(marginal, [0.11, 0.89], method="inverted_cdf")
                    bounds = [
                        np.inf if b is None else b
                        for b in (entry["lower_bound"], entry["upper_bound"])
                    ]
                    self.expect(
                        bounds[0] <= low * 1.002 + 1e-9 or low < 0, f"{key}: a bold lower bound"
                    )
                    self.expect(bounds[1] >= high * 0.998, f"{key}: a bold upper bound")
        for label, entry in self.found["asked"].items():

            def mix(law):
                curve = law.survival(self.point, self.age)
                return curve.reliability(MISSION) ** 2 * curve.quantile(0.2)

            self.compare(label, entry, mix)

    def cautious(self, name, entry):
        """Each end is the model's own, or else a quantile of the drifting model's draws."""
        ends, drifting = entry["cautious_interval"], self.result._answers.caution
        self.expect(ends is None or entry["extrapolated"], f"{name}: cautious within the data")
        if ends is None or drifting.adds_nothing:
            return
        posterior, own = drifting.posterior, entry["equal_tailed"]
        family = self.case["family"].replace("exponential", "weibull")
        case = self.case | {"model": "drifting", "family": family}
        values = self.prediction(entry)(Law(case, posterior.draws(DRAWS), posterior.layout.model))
        low, high, first, last = (np.inf if one is None else one for one in (*ends, *own))
        self.expect(low <= first and last <= high, f"{name}: the cautious interval is the bolder")
        for end, mine, share in ((low, first, 0.025), (high, last, 0.975)):
            if end != mine and end < 1e5:
                self.among(f"{name}, cautious", end, values, share)

    def contrasts(self):
        self.expect(
            bool(self.found["contrasts"]) == ("g" in self.point), "the levels are not compared"
        )
        for entry in self.found["contrasts"]:
            new, old = (self.prediction(entry, g=entry[key]) for key in ("level", "against"))
            for level, answer in entry["answers"].items():
                self.compare(f"{entry['kind']} of {level}", answer, self.prediction(entry, g=level))
            for name, operation in (("ratio", np.divide), ("difference", np.subtract)):
                if entry[name] is not None:
                    function = lambda law: operation(new(law), old(law))  # noqa: B023, E731
                    self.compare(f"{name} of {entry['kind']}", entry[name], function)
            if self.draws and entry["probability_greater"] is not None:
                gaps = old(self.draws) - new(self.draws)
                self.among(
                    "the chance of greater",
                    0.0,
                    gaps,
                    np.clip(entry["probability_greater"], 0.002, 0.998),
                )

    def effects(self):
        for entry in self.found["effects"]:
            term, _, mode = entry["term"].partition("_")
            if entry["kind"] == "coefficient" and self.case["covariates"] == "one stress":
                continue  # the data have no two points to compare
            for one in (entry, *entry["by_level"]):
                corners = self._corners(term, one["where"])
                asked = {"prob": one["prob"] or 0.1, "at": self.point, "age": None}
                each = [(s, self.prediction(asked, mode or None, **at)) for s, at in corners]
                ratio = entry["kind"] == "ratio"

                def effect(law, each=each, ratio=ratio):
                    total = sum(s * (np.log(f(law)) if ratio else f(law)) for s, f in each)
                    return np.exp(total) if ratio else total

                self.expect(entry["kind"] != "coefficient", f"{term} is a bare coefficient")
                self.compare(f"effect of {entry['term']}", one, effect, "interval")
            if entry["hazard_ratio"] is not None:

                def hazards(law, corners=self._corners(term, entry["where"])):  # noqa: B008
                    each = ((s, law.given(800.0, self.point | at)) for s, at in corners)
                    return np.exp(sum(s * np.log(-np.log(sf)) for s, sf in each))[:, 0]

                self.compare(f"hazard ratio of {term}", entry["hazard_ratio"], hazards, "interval")

    def _corners(self, term, where):
        """The points that an effect compares, with their signs."""
        x = self.point.get("x", 0.0)
        if term == "x":
            return [(1, where | {"x": x + 1}), (-1, where | {"x": x})]
        if term == "g[T.b]":
            return [(1, where | {"g": "b"}), (-1, where | {"g": "a"})]
        return [
            (s * t, {"g": g, "x": x + d})
            for s, g in ((1, "b"), (-1, "a"))
            for t, d in ((1, 1), (-1, 0))
        ]

    def _without(self, part, entry):
        (other,) = set(self.found["parts"]) - {part}
        return self.prediction(entry, other)

    def parts(self):
        for name, entry in self.found["parts"].items() if self.draws else ():
            life = self._without(name, self.found["quantiles"][0])(self.draws)
            self.among(f"life without {name}", entry["life_without"], life, 0.5)
            self.among(
                f"share of {name}",
                entry["share"],
                self.draws.share(name, self.point, self.age),
                0.5,
                0.003,
            )

    def requirement(self):
        if (entry := self.found["requirement"]) is None or not self.draws:
            return
        if "ratio" in entry["text"]:
            new, old = (self.prediction(self.found["quantiles"][0], g=g) for g in "ba")
            values, limit = new(self.draws) / old(self.draws), 1.0
        else:
            values, limit = self.prediction(self.found["reliability"][0])(self.draws), 0.7
        self.among(
            "the requirement", limit, values, np.clip(1 - entry["probability"], 0.002, 0.998)
        )
        verdict = entry["verdict_if_it_fitted"] or entry["verdict"]
        self.expect((verdict == "met") == (entry["lower_bound"] > limit), "the verdict")

    def forecast(self):
        if (entry := self.found["forecast"]) is None or not self.fit or self.case["lots"]:
            return
        running = self.table[np.isinf(self.table.upper)]
        at, ages = {"g": running.g.to_numpy(), "x": running.x.to_numpy()}, running.lower.to_numpy()
        spared = self.fit.given(ages + MISSION, at) / self.fit.given(ages, at)
        self.close("the forecast", entry["estimate"], (1 - spared) @ running.n.to_numpy())

    def deletion(self):
        """Against a real refit. The ranges of a threshold and the hills of a mixture may change."""
        asked = {"reliability": "reliability", "mean": "mean", "restricted": "mean"}
        key = asked.get(self.case["question"], "quantiles")
        rows = [one for one in self.found["influence"] if one["estimate_without"] is not None]
        steady = self.case["model"] not in ("threshold", "mixture", "competing")
        if (
            rows
            and steady
            and self.case["question"] not in ("ask", "require")
            and self.found[key][0]["estimate"]
        ):
            refit = Law(self.case, self.result.fit.without(rows[0]["row"]).params, self.spline)
            wanted = self.prediction(self.found[key][0])(refit)
            self.close(f"without row {rows[0]['row']}", rows[0]["estimate_without"], wanted)

    def sentences(self):
        """Each number against what its own label says, read back from the words."""
        before = self.checked
        for sentence in {*self.found["findings"], *self.found["details"]} if self.draws else ():
            if part := _PART.match(sentence):
                self._said(sentence, part, self._without(part["part"], _entry(part)))
            elif (plain := _PLAIN.match(sentence)) and (second := _SECOND.search(plain["rest"])):
                first, other = (self.prediction(_entry(plain), g=g) for g in "ab")
                self._said(sentence, plain, first)
                self._said(sentence, second, other)
                if ratio := _RATIO.search(sentence):
                    self._said(sentence, ratio, lambda law: other(law) / first(law))  # noqa: B023
            elif plain:
                self._said(sentence, plain, self.prediction(_entry(plain)))
        self.expect(self.checked > before or not self.draws, "no sentence could be read")

    def _said(self, sentence, found, function):
        text = found["value"].rstrip(".,").replace(",", "")
        scale, text = (0.01, text[:-1]) if text.endswith("%") else (1.0, text)
        digits = len(text.partition(".")[2]) or len(text.rstrip("0")) - len(text)
        rounding = 0.5 * 10.0**-digits * scale
        self.among(f"{sentence!r}", float(text) * scale, function(self.draws), 0.5, rounding)


def _entry(found):
    """The question that a label names."""
    number = re.search(r"[\d,]+", found["what"])
    size = number and float(number[0].replace(",", ""))
    at = dict(re.findall(r"([gx]) = ([\w.]*\w)", found["where"]))
    entry = {"at": {k: v if k == "g" else float(v) for k, v in at.items()}, "age": None}
    if found["age"]:
        entry["age"] = float(found["age"].replace(",", ""))
    if found["what"].startswith("reliability"):
        return entry | {"time": size}
    if found["what"].startswith("mean"):
        return entry | {"to": found["to"] and float(found["to"].replace(",", ""))}
    return entry | {"prob": size / 100 if size else 0.5}
