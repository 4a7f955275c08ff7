"""Survival functions from named parameters, and every answer from those by plain numerics.

Nothing here uses the product's predictions. The one exception is the spline model's own survival
function, whose knots are not among its parameters. The drifting model lends only its knots.
"""

import numpy as np
from scipy import special, stats

_EFFECTS = np.linspace(-5.5, 5.5, 45)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def family_sf(family, time, mu, sigma, q):
    if family == "normal":
        return special.ndtr((mu - time) / sigma)
    z = (np.log(np.maximum(time, 1e-300)) - mu) / sigma
    if family in ("weibull", "exponential"):
        return np.exp(-np.exp(z))
    if family == "gamma":
        return special.gammaincc(sigma**-2, np.exp(z * sigma) / sigma**2)
    if family == "gengamma":
        point = np.exp(q * z) / q**2
        return np.where(q > 0, special.gammaincc(q**-2, point), special.gammainc(q**-2, point))
    return {"lognormal": special.ndtr, "loglogistic": special.expit}[family](-z)


def family_hazard(family, time, mu, sigma, q):
    """Cumulative, with its digits in both tails."""
    z = ((time if family == "normal" else np.log(np.maximum(time, 1e-300))) - mu) / sigma
    if family in ("gamma", "gengamma"):
        q = sigma if family == "gamma" else q
        below, above = (
            f(q**-2, np.exp(q * z) / q**2) for f in (special.gammainc, special.gammaincc)
        )
        below, above = np.where(q > 0, below, above), np.where(q > 0, above, below)
        return np.where(below < 0.5, -np.log1p(-below), -np.log(above))
    if family in ("weibull", "exponential"):
        return np.exp(z)
    return -(special.log_expit if family == "loglogistic" else special.log_ndtr)(-z)


def drifted(u, knots, values):
    """The integral of exp(u + g), as the methods describe g: three knots before, and six after."""
    slopes, widths = [0 * values["roughness"]], np.diff(knots, axis=0)
    for k in range(1, len(widths)):
        step = values["roughness"] * np.sqrt((widths[k - 1] + widths[k]) / 2)
        slopes.append(slopes[-1] + step * values[f"bend_{k}"])
    places = knots[3:-6] - knots[3:-6].mean(axis=0)
    rises = np.cumsum(slopes * widths, axis=0)[2:-6]
    slopes = np.array(slopes) - (places * rises).sum(axis=0) / (places**2).sum(axis=0)
    slopes[:3] = np.where(slopes[:3] < 0, np.expm1(slopes[:3]), slopes[:3])
    g = np.cumsum([0 * slopes[0], *(slopes * widths)], axis=0)
    g -= g[3:-6].mean(axis=0)
    total = np.exp(np.minimum(u, knots[0]) + g[0])
    for start, end, level, slope in zip(knots, knots[1:], g, slopes, strict=False):
        passed = np.clip(u, start, end) - start
        rise = (1 + slope) * passed  # taken from the higher end, since the lower may underflow
        area = np.exp(start + level + rise.clip(0)) * passed * special.exprel(-np.abs(rise))
        total = total + np.where(passed > 0, area, 0.0)
    last = np.exp(g[-1]) * (np.exp(u) - np.exp(knots[-1]))
    return total + np.where(u > knots[-1], last, 0.0)


class Law:
    """Each value is an array of draws. Times are broadcast against a column of them."""

    def __init__(self, case, values, spline=None):
        self.case, self.spline = case, spline
        self.values = {name: np.reshape(one, (-1, 1)) for name, one in values.items()}

    def shifted(self, name, step):
        return Law(self.case, self.values | {name: self.values[name] + step}, self.spline)

    def _sum(self, at, spell):
        b, x = 1.0 * (np.asarray(at.get("g")) == "b"), np.asarray(at.get("x", 0.0))
        columns = {"Intercept": 1.0, "g[T.b]": b, "x": x, "g[T.b]:x": b * x}
        terms = (self.values.get(spell.format(name), 0.0) * one for name, one in columns.items())
        return sum(terms)

    def _population(self, time, at, effect, suffix="", shift=0.0, ratio=1.0):
        sigma = self.values.get(f"sigma{suffix}", np.ones(1))
        if self.case["covariates"] == "spread":
            sigma = np.exp(self._sum(at, f"log sigma{suffix}:{{}}"))
        mu, q = self._sum(at, "{}" + suffix) + effect + shift, self.values.get("Q")
        if self.case["model"] == "spline":
            others = {
                name: self.values[name] for name in ("early", "late", "Q") if name in self.values
            }
            return np.exp(self.spline.log_sf(time + 0 * mu, Intercept=mu, sigma=sigma, **others))
        spared = family_sf(self.case["family"], time, mu, sigma * ratio, q)
        if self.case["model"] != "drifting":
            return spared
        hazard = family_hazard(self.case["family"], time, mu, sigma, q)
        return np.exp(-drifted(np.log(hazard), self._knots(), self.values))

    def _knots(self):
        """The model's two ends are times at the mean covariates."""
        table, values = self.case["table"], self.values
        at = {"g": table.g.to_numpy(), "x": table.x.to_numpy()}

        def mean(spell):
            return np.average(self._sum(at, spell) + np.zeros((1, len(table))), 1, table.n)[:, None]

        sigma = values.get("sigma", np.ones(1))
        if self.case["covariates"] == "spread":
            sigma = np.exp(mean("log sigma:{}"))
        first, last = (
            np.log(family_hazard(self.case["family"], end, mean("{}"), sigma, values.get("Q")))
            for end in self.spline.ends
        )
        inner = [first + share * (last - first) for share in self.spline.knots]
        after = [last + step for step in (0.2, 0.6, 1.4, 3, 6, 12)]
        return np.array([first - 8, first - 2.5, first - 0.7, *inner, *after])

    def parts(self, time, at):
        """Each mode's or population's own survival."""
        if self.case["model"] == "modes":
            return {m: self._population(time, at, 0.0, f"_{m}") for m in ("shock", "wear")}
        second = {"shift": self.values["shift"], "ratio": self.values.get("sigma_ratio", 1.0)}
        return {
            "1": self._population(time, at, 0.0),
            "2": self._population(time, at, 0.0, **second),
        }

    def given(self, time, at, effect=0.0):
        """Within a lot that has that effect."""
        model, values = self.case["model"], self.values
        if model == "gompertz":
            rate = np.exp(self._sum(at, "{}")) if "Intercept" in values else values["rate"]
            return np.exp(-rate / values["growth"] * np.expm1(values["growth"] * time))
        if model in ("competing", "modes"):
            return np.multiply(*self.parts(time, at).values())
        if model == "mixture":
            first, second = self.parts(time, at).values()
            return values["share"] * first + (1 - values["share"]) * second
        if model == "threshold":
            time = time - values["threshold"]
            return np.where(time > 0, self._population(time, at, effect), 1.0)
        share = values["share"] if model == "limited" else 1.0
        return 1 - share + share * self._population(time, at, effect)

    def survival(self, at, age=None, only=None):
        """As a function of time: for all lots, after an age, and perhaps of one part alone.

        Without an x, where the model has one, it is the mean over the units of the table.
        """

        def whole(time):
            if "x" not in at and self.case["covariates"] == "interaction":
                units = self.case["table"].groupby("x").n.sum()
                each = (n * self.survival(at | {"x": x}).sf(time) for x, n in units.items())
                return sum(each) / units.sum()
            if only is not None:
                return self.parts(time, at)[only]
            if not self.case["lots"]:
                return self.given(time, at)
            each = (self.given(time, at, z * self.values["sd_lot"]) for z in _EFFECTS)
            return sum(
                w * s for w, s in zip(special.softmax(-(_EFFECTS**2) / 2), each, strict=True)
            )

        if not age:
            return Curve(whole, self.case["family"] != "normal" or self.case["model"] == "gompertz")
        so_far = whole(np.array(age))
        return Curve(lambda time: whole(age + time) / so_far, True)

    def share(self, part, at, age):
        """Of the units that reach that age."""
        whole, own = self.survival(at, age), self.survival(at, age, part)
        if self.case["model"] == "mixture":
            share = self.values["share"] if part == "1" else 1 - self.values["share"]
            reached = self.parts(np.array(age), at)[part] / self.given(age, at) if age else 1.0
            return (share * reached)[:, 0]
        ends = [whole.quantile(p)[:, None] for p in (1e-5, 0.5, 1 - 1e-5)]
        grid = np.linspace(0, 1, 150)
        times = np.hstack(
            [ends[0] + (ends[1] - ends[0]) * grid**3, ends[1] + (ends[2] - ends[1]) * grid**3]
        )
        hazards = -np.diff(np.log(own.sf(times))), -np.diff(np.log(whole.sf(times)))
        return np.nansum(-np.diff(whole.sf(times)) * hazards[0] / hazards[1], axis=1)

    def loglik(self, table):
        if not self.case["lots"]:
            return self._rows(table, 0.0).sum(axis=1)
        z = np.linspace(-6, 6, 161)
        rows = np.array([self._rows(table, one * self.values["sd_lot"]) for one in z])
        weights = stats.norm.logpdf(z)[:, None] + np.log(z[1] - z[0])
        lots = (rows[..., index].sum(axis=-1) for index in table.groupby("lot").indices.values())
        return sum(special.logsumexp(one + weights, axis=0) for one in lots)

    def _rows(self, table, effect):
        at = {"g": table.g.to_numpy(), "x": table.x.to_numpy()}
        low, high, entry, limit = (
            table[k].to_numpy() for k in ("lower", "upper", "entry", "limit")
        )

        def sf(time):
            """An open end, or a lower end of 0 where lives are positive, says nothing."""
            inner = self.given(np.where(np.isfinite(time), time, 1.0), at, effect)
            return np.where(np.isfinite(time), inner, 0.0)

        exact = low == high
        width = np.where(exact, 2e-5 * low, 1.0)
        start, end = np.where(exact, low - width / 2, low), np.where(exact, high + width / 2, high)
        mass = sf(start) - sf(end)
        if self.case["model"] == "modes":
            mass = np.where(np.isfinite(high), self._by_its_mode(table, at, start, end), mass)
        seen = (sf(entry) if self.case["seen"] == "late" else 1.0) - sf(limit)
        return table.n.to_numpy() * np.log(
            np.maximum(mass, 1e-300) / width / np.maximum(seen, 1e-200)
        )

    def _by_its_mode(self, table, at, start, end):
        end, total = np.where(np.isfinite(end), end, start), 0.0
        pieces = 40 if self.case["seen"] == "inspected" else 1
        for k in range(pieces):
            a, m, b = (
                self.parts(start + (end - start) * (k + j) / pieces, at) for j in (0, 0.5, 1)
            )
            shock, wear = (
                (a["shock"] - b["shock"]) * m["wear"],
                (a["wear"] - b["wear"]) * m["shock"],
            )
            total = total + np.where(table["mode"].to_numpy() == "shock", shock, wear)
        return total


class Curve:
    def __init__(self, sf, positive):
        self.sf, self.positive = sf, positive
        self.time = np.exp if positive else np.sinh

    def reliability(self, time):
        return self.sf(np.array(float(time)))[:, 0]

    def quantile(self, prob):
        low, high = (np.full(self.sf(np.array(1.0)).shape, end) for end in (-40.0, 40.0))
        for _ in range(27):
            middle = (low + high) / 2
            early = self.sf(self.time(middle)) > 1 - prob
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.where(high < 40, self.time((low + high) / 2), np.inf)[:, 0]

    def mean(self, to=None):
        """The area under the curve, between times that are closer where it falls."""
        first = 0.0 if self.positive else self.quantile(1e-7)[:, None]
        edges = np.r_[
            0, np.geomspace(1, 100, 6), np.linspace(160, 3000, 30), np.geomspace(3400, 1e9, 24)
        ]
        below = np.minimum(first, 0) * np.linspace(1, 0, 1 if self.positive else 30)[None]
        edges = np.hstack([below, np.broadcast_to(edges, (len(below), len(edges)))])
        edges = np.clip(edges, first, np.inf if to is None else to)
        total = np.ravel(first)
        for start, end in zip(edges.T[:-1], edges.T[1:], strict=True):
            if (end > start).any():
                half = (end - start)[:, None] / 2
                total = total + (half * self.sf(start[:, None] + half * (1 + _NODES))) @ _WEIGHTS
        if to is None:
            return np.where(self.reliability(1e9) * 1e9 > 1e-2 * total, np.inf, total)
        return total
