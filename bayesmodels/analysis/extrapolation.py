"""Whether an answer lies beyond the ages, the share failed or the covariates that were observed."""

from dataclasses import dataclass, field

from analytic.answers.questions import Point
from analytic.answers.reach import ShareFailed, alike, range_with_failures
from analytic.display import datum, number
from bayesmodels.analysis.conclusions import Answer, Conclusions


@dataclass(eq=False)
class Reach:
    conclusions: Conclusions
    _shares: dict[str, ShareFailed] = field(default_factory=dict)

    def beyond(self, answer: Answer) -> list[str]:
        """Phrases such as 'beyond the oldest unit (2,050 h)'."""
        data, phrases = self.conclusions.layout.data, self._outside(answer.at)
        outside = bool(phrases)
        question = answer.question
        age = (question.age or 0) + (answer.time or question.to or answer.spread[1])
        age = answer.time if answer.time == 0 else age
        youngest = float(data.entry[data.count > 0].min())
        if age > data._oldest:
            phrases.append(f"beyond {data._words.oldest} ({self._age(data._oldest)})")
        elif age < youngest:
            phrases.append(f"before the earliest entry ({self._age(youngest)})")
        if question.is_mean and question.to is None and not phrases:
            seen = ShareFailed.of(data) if outside else self._share_failed(answer.at)
            if seen.estimated < 0.95 and not data._truncated:
                phrases.append(
                    f"mostly beyond the {data._words.share} so far ({self._observed(seen)})"
                )
        if answer.prob is not None and not question.age:
            # At covariates that are out of reach, no unit is like the one asked about.
            seen = ShareFailed.of(data) if outside else self._share_failed(answer.at)
            if answer.prob > seen.estimated + 1e-9 and not data._truncated:
                phrases.append(f"beyond the {data._words.share} so far ({self._observed(seen)})")
            elif answer.prob < 0.5 / data.n:
                phrases.append(f"below what {data.n:,} {data._words.unit}s can show")
            elif data.measured and age < data.y[data.count > 0].min():
                phrases.append("below the lowest limit or value")
        return phrases

    def _outside(self, at: Point) -> list[str]:
        study, data, phrases = self.conclusions.study, self.conclusions.layout.data, []
        index = study.data.index_of(data.rows) if data is not study.data else slice(None)
        for name, one in study.covariates.by_name.items():
            values = one.values[index]
            if one.levels is not None:
                if not data.failed[values == one.levels.index(str(at[name]))].any():
                    phrases.append(f"at a level of {name} without {data._words.exact}")
                continue
            low, high = range_with_failures(data, values)
            if not low <= float(at[name]) <= high:
                whole = (low, high) == (values.min(), values.max())
                which = "tested" if whole else f"with {data._words.exact}"
                phrases.append(f"outside the {name} {which} ({datum(low)} to {one.show(high)})")
        return phrases

    def _age(self, age: float) -> str:
        return f"{datum(round_to(age))} {self.conclusions.study.unit}".strip()

    def _observed(self, seen: ShareFailed) -> str:
        data = self.conclusions.layout.data
        here, overall = (
            f"{number(100 * share, 2)}%" if share else "none"
            for share in (seen.observed, data.failures / data.n)
        )
        if seen.units == data.n:
            return here
        return f"{overall} of all {data._words.unit}s, and {here} of the {seen.units:,} most alike"

    def _share_failed(self, at: Point) -> ShareFailed:
        if (key := repr(at)) not in self._shares:
            fit, layout = self.conclusions.fit, self.conclusions.layout
            rows = alike(layout, None if fit is None else fit.parameters, at)
            self._shares[key] = ShareFailed.of(layout.data._take(rows))
        return self._shares[key]


def round_to(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
