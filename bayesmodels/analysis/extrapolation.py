"""Whether an answer lies beyond the ages, the share failed or the covariates that were observed."""

from dataclasses import dataclass, field

import numpy as np

from analytic.display import datum, number
from analytic.nonparametric import failure_steps
from bayesmodels.analysis.conclusions import Answer, Conclusions
from bayesmodels.analysis.questions import Point

_MOST_ROWS = 4000  # on which the share failed is estimated


@dataclass(eq=False)
class Reach:
    conclusions: Conclusions
    _shares: dict[str, float] = field(default_factory=dict)

    def beyond(self, answer: Answer) -> list[str]:
        """Phrases such as 'beyond the oldest unit (2,050 h)'."""
        study, data = self.conclusions.study, self.conclusions.layout.data
        phrases = []
        for name, one in study.covariates.by_name.items():
            low, high = one.values.min(), one.values.max()
            if one.levels is None and not low <= float(answer.at[name]) <= high:
                phrases.append(f"outside the {name} tested ({datum(low)} to {one.show(high)})")
        oldest = float(data.y[data.count > 0].max())
        age = answer.spread[1] if answer.time is None else answer.time
        if age > oldest:
            what = "the highest value" if data.measured else "the oldest unit"
            phrases.append(f"beyond {what} ({f'{datum(round_to(oldest))} {study.unit}'.strip()})")
        if answer.prob is not None:
            seen = self._share_failed(answer.at)
            if answer.prob > seen + 1e-9:
                shown = f"{number(100 * seen, 2)}%" if seen else "none"
                phrases.append(f"beyond the {data._words.share} so far ({shown})")
            elif answer.prob < 0.5 / data.n:
                phrases.append(f"below what {data.n:,} {data._words.unit}s can show")
            elif data.measured and age < data.y[data.count > 0].min():
                phrases.append("below the lowest limit or value")
        return phrases

    def _share_failed(self, at: Point) -> float:
        """By the nonparametric estimate, with each unit moved to those covariates by the model."""
        if (key := repr(at)) not in self._shares:
            fit, layout = self.conclusions.fit, self.conclusions.layout
            if len(layout.data) > _MOST_ROWS:
                layout = layout.on_rows(layout.data._thinned(_MOST_ROWS))
            data, bounds = layout.data, layout.family.bounds(layout.data)
            if fit is not None:
                bounds = tuple(layout.moved(fit.parameters, y, at) for y in bounds)  # type: ignore[assignment]
            lower, upper, entry = bounds
            used = (data.count > 0) & (data.failed | (lower > entry))
            after = (
                failure_steps(lower[used], upper[used], entry[used], data.count[used])[2]
                if (data.failed & used).any()
                else ()
            )
            self._shares[key] = float(np.max(after, initial=0.0))
        return self._shares[key]


def round_to(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
