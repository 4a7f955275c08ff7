"""The map from a parameter's range onto the whole line."""

from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.types import Array

_LEANS = 0.05


class Link(NamedTuple):
    """The identity, a logarithm or a logit, as the range has no end, one or two."""

    lower: float = -np.inf
    upper: float = np.inf

    @property
    def ends(self) -> int:
        return int(isfinite(self.lower)) + int(isfinite(self.upper))

    def forward(self, value: Any) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.log(value - self.lower) if isfinite(self.lower) else 0.0
            below = np.log(self.upper - value) if isfinite(self.upper) else 0.0
            return np.asarray(above - below if self.ends else value, dtype=float)

    def backward(self, linked: Any) -> Array:
        with np.errstate(over="ignore"):
            if self.ends == 2:
                return self.lower + (self.upper - self.lower) * special.expit(linked)
            if isfinite(self.lower):
                return self.lower + np.exp(linked)
            return self.upper - np.exp(-linked) if self.ends else np.asarray(linked)

    def log_slope(self, linked: Any) -> Array:
        """The logarithm of the derivative of `backward`."""
        if self.ends == 2:
            width = np.log(self.upper - self.lower)
            return width + special.log_expit(linked) + special.log_expit(-linked)
        return np.asarray(linked) * (int(isfinite(self.lower)) - int(isfinite(self.upper)))


POSITIVE, SHARE = Link(0.0), Link(0.0, 1.0)


def nearest_link(values: Array) -> Link:
    """For a quantity known only by some draws: the link under which they are the most symmetric."""
    low, middle, high = np.quantile(np.nan_to_num(values), [0.05, 0.5, 0.95])
    links = [
        one
        for one in (Link(), POSITIVE, SHARE)
        if one.lower < values.min() <= values.max() < one.upper
    ]

    def lean(link: Link) -> float:
        ends = link.forward(np.array([low, high])) - link.forward(middle)
        return float(abs(ends.sum()) / np.ptp(ends))

    # A quantity that is about symmetric as it is may well pass the ends that its draws suggest.
    return min(links, key=lean) if links and low < high and lean(Link()) > _LEANS else Link()
