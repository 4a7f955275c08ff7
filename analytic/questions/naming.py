"""The words in which predictions are labelled."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analytic.data.observations import Observations
from analytic.data.wording import OF_EVENTS, OF_LIVES, Words, ordinal
from analytic.display import datum, percent
from analytic.models.families import Family
from analytic.models.layout import Predictor
from analytic.types import At


def place(at: At) -> str:
    """' at temp=130', or nothing."""
    if isinstance(at, Mapping):
        parts = [f"{k}={v if isinstance(v, str) else datum(v)}" for k, v in at.items()]
    else:
        parts = [] if at is None else [datum(value) for value in np.atleast_1d(at)]
    return " at " + ", ".join(parts) if parts else ""


@dataclass(frozen=True, eq=False)
class Naming:
    """The model that is spoken of, the unit of its times, and how covariates are described."""

    layout: Predictor
    unit: str = ""
    describe: Callable[[At], str] = place

    @property
    def words(self) -> Words:
        return self.layout.data.words

    def amount(self, value: float) -> str:
        return f"{datum(value)} {self.unit}".strip()

    def where(self, at: At) -> str:
        """The covariates, and whom the prediction is about."""
        lots = self.layout.data.grouping
        return self.describe(at if lots is None else lots.beside(at)) + self.layout.qualifier(at)


def quantile_name(data: Observations, family: Family, prob: float) -> str:
    """'median life', 'B10 life', '10% quantile' or '10th percentile'."""
    words, percentile = data.words, f"{ordinal(100 * prob)} percentile"
    if words in OF_EVENTS:
        return f"median {words.life}" if prob == 0.5 else f"{percentile} of {words.life}"
    if words is OF_LIVES and family.logarithmic:
        return "median life" if prob == 0.5 else f"B{100 * prob:.6g} life"
    if prob == 0.5:
        return "median"
    return f"{percent(prob)} quantile" if words is OF_LIVES else percentile
