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
_WHERE = r"(?P<where>(?:(?: at| and|,) [gx] = [\w.]*\w)*)"
_LABEL = (
    r"(?P<what>(?:remaining )?(?:B\d+|median) life|(?:remaining )?(?:\d+% quantile|median)"
    r"|reliability (?:at|over) [\d,]+ h|mean (?:remaining )?life)(?: more)?"
    r"(?: after (?P<age>[\d,]+) h)?(?: restricted to (?P<to>[\d,]+) h)?"
    rf"{_WHERE}(?: for all future lots)?(?: \(averaged over x\))?"
)
_COMPARED = re.compile(
    rf"(?P<kind>ratio|difference) \w+ the {_LABEL} \(g = b (?:over|less) g = a\)"
)
_QUANTILE = r"(?:B\d+|median) life|\d+% quantile|median"
_EFFECT = re.compile(
    rf"(?:(?P<ratio>hazard|life|{_QUANTILE}) ratio|difference|slope)"
    r" (?:(?P<g>for g b against a)|(?:per step of (?P<step>[\d.]+) )?in x)"
    rf"(?: within a lot)?(?: in the (?P<quantile>{_QUANTILE}))?"
    rf"(?: in (?P<mode>shock|wear))?{_WHERE}"
)
_PLAIN = re.compile(rf"(?:The|By the model alone, the) {_LABEL} is {_NUMBER}(?P<rest>.*)")
_SECOND = re.compile(rf" for g = a and {_NUMBER}")
_BETWEEN = re.compile(rf"\. The (?P<kind>ratio|difference) is {_NUMBER}(?P<points> points?)?")
_OF_A_TERM = re.compile(rf"(?:An|No) effect of .*?: the (?P<label>.*?) is {_NUMBER} \([^)]*\)\.$")
_OPERATIONS = {"ratio": np.divide, "difference": np.subtract}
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
        for part in (self.requirement, self.forecast, self.deletion, self.conclusion):
            part()
        self.sentences()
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
            if low is None and np.isneginf(values).any():  # less a life that is never reached
                low = -np.inf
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
            self.compare(label, entry, self._odd_mix)

    def _odd_mix(self, law):
        curve = law.survival(self.point, self.age)
        return curve.reliability(MISSION) ** 2 * curve.quantile(0.2)

    def cautious(self, name, entry):
        """Each end is the model's own, or else a quantile of the drifting model's draws."""
        ends, drifting = entry["cautious_interval"], self.result._case.drift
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
            for name, operation in _OPERATIONS.items():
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
                effect = self._effect(corners, entry["kind"] == "ratio", one["prob"], mode or None)
                self.expect(entry["kind"] != "coefficient", f"{term} is a bare coefficient")
                self.compare(f"effect of {entry['term']}", one, effect, "interval")
            if entry["hazard_ratio"] is not None:
                hazards = self._hazard_ratio(self._corners(term, entry["where"]))
                self.compare(f"hazard ratio of {term}", entry["hazard_ratio"], hazards, "interval")

    def _effect(self, corners, is_ratio, prob, mode):
        asked = {"prob": prob or 0.1, "at": self.point, "age": None}
        each = [(sign, self.prediction(asked, mode, **at)) for sign, at in corners]

        def effect(law):
            total = sum(sign * (np.log(f(law)) if is_ratio else f(law)) for sign, f in each)
            return np.exp(total) if is_ratio else total

        return effect

    def _hazard_ratio(self, corners):
        def hazards(law):
            each = ((sign, law.given(800.0, self.point | at)) for sign, at in corners)
            return np.exp(sum(sign * np.log(-np.log(sf)) for sign, sf in each))[:, 0]

        return hazards

    def _corners(self, term, where, step=1.0):
        """The points that an effect compares, with their signs."""
        x = self.point.get("x", 0.0)
        if term == "x":
            return [(1, where | {"x": x + step}), (-1, where | {"x": x})]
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
        counts, chances = self._at_risk(self.fit)
        self.close("the forecast", entry["estimate"], chances @ counts)

    def _at_risk(self, law):
        """The units of each row that is still running, and their chance to fail in the mission."""
        running = self.table[np.isinf(self.table.upper)]
        at, ages = {"g": running.g.to_numpy(), "x": running.x.to_numpy()}, running.lower.to_numpy()
        return running.n.to_numpy(), 1 - law.given(ages + MISSION, at) / law.given(ages, at)

    def _failures(self, law):
        counts, chances = self._at_risk(law)
        chances = np.nan_to_num(chances, nan=1.0).clip(0, 1)
        return 1.0 * np.random.default_rng(0).binomial(counts, chances).sum(axis=1)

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
            if self.case["question"] == "forecast" and not self.case["lots"]:
                counts, chances = self._at_risk(refit)
                wanted = chances @ counts
            else:
                wanted = self.prediction(self.found[key][0])(refit)
            self.close(f"without row {rows[0]['row']}", rows[0]["estimate_without"], wanted)

    def conclusion(self):
        """Each figure that is the model's, against what its label says. An end may be left open."""
        self.expect(bool(self.found["conclusion"]), "there is no conclusion")
        for entry in self.found["conclusion"] if self.draws else ():
            if entry["basis"] == "model" and (function := self._named(entry["label"])):
                (low, high), values = entry["interval"], function(self.draws)
                for value, share in ((low, 0.025), (entry["estimate"], 0.5), (high, 0.975)):
                    if value is not None:
                        self.among(f"the conclusion's {entry['label']}", value, values, share)

    def _named(self, label):
        """The function of a `Law` that a label names; None if it cannot be read."""
        if label == "odd mix":
            return self._odd_mix
        if label == f"number of failures in the next {MISSION:g} h" and not self.case["lots"]:
            return self._failures
        if found := re.fullmatch(_LABEL, label):
            return self.prediction(_entry(found))
        if found := _COMPARED.fullmatch(label):
            return self._compared(found["kind"], _entry(found))
        if not (found := _EFFECT.fullmatch(label)):
            return None
        term, step = "g[T.b]" if found["g"] else "x", float(found["step"] or 1)
        corners = self._corners(term, _point(found), step)
        if found["ratio"] == "hazard":
            return self._hazard_ratio(corners)
        quantile = re.match(_QUANTILE, found["ratio"] or found["quantile"] or "")
        prob = quantile and _prob(quantile[0])
        return self._effect(corners, bool(found["ratio"]), prob, found["mode"])

    def _compared(self, kind, entry):
        new, old = (self.prediction(entry, g=g) for g in "ba")
        return lambda law: _OPERATIONS[kind](new(law), old(law))

    def sentences(self):
        """Each number of the model's against what its own label says, read back from the words."""
        before, sentences = self.checked, set(self.found["details"])
        if all(one["basis"] == "model" for one in self.found["conclusion"]):
            sentences |= set(self.found["findings"])
        for sentence in sentences if self.draws else ():
            if part := _PART.match(sentence):
                self._said(sentence, part, self._without(part["part"], _entry(part)))
            elif (plain := _PLAIN.match(sentence)) and (second := _SECOND.search(plain["rest"])):
                self._said(sentence, plain, self.prediction(_entry(plain), g="a"))
                self._said(sentence, second, self.prediction(_entry(plain), g="b"))
                if between := _BETWEEN.search(sentence):
                    self._said(sentence, between, self._compared(between["kind"], _entry(plain)))
            elif plain:
                self._said(sentence, plain, self.prediction(_entry(plain)))
            elif (term := _OF_A_TERM.match(sentence)) and (effect := self._named(term["label"])):
                self._said(sentence, term, effect)
        self.expect(self.checked > before or not self.draws, "no sentence could be read")

    def _said(self, sentence, found, function):
        text = found["value"].rstrip(".,").replace(",", "")
        scale = 0.01 if text.endswith("%") or found.groupdict().get("points") else 1.0
        text = text.removesuffix("%")
        digits = len(text.partition(".")[2]) or len(text.rstrip("0")) - len(text)
        rounding = 0.5 * 10.0**-digits * scale
        self.among(f"{sentence!r}", float(text) * scale, function(self.draws), 0.5, rounding)


def _entry(found):
    """The question that a label names."""
    entry = {"at": _point(found), "age": found["age"] and _size(found["age"])}
    if found["what"].startswith("reliability"):
        return entry | {"time": _size(found["what"])}
    if found["what"].startswith("mean"):
        return entry | {"to": found["to"] and _size(found["to"])}
    return entry | {"prob": _prob(found["what"])}


def _point(found):
    at = re.findall(r"([gx]) = ([\w.]*\w)", found["where"])
    return {name: value if name == "g" else float(value) for name, value in at}


def _size(text):
    number = re.search(r"[\d,]+", text)
    return number and float(number[0].replace(",", ""))


def _prob(name):
    return (_size(name) or 50) / 100
