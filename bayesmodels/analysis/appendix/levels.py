"""Every answer for each level of a column, and against the reference level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from analytic.answers.answer import Answer
from analytic.display import Table
from analytic.questions.comparisons import Compared, Difference, Ratio
from analytic.questions.prediction import Prediction
from bayesmodels.analysis import digits
from bayesmodels.analysis.appendix.answers import Answers, stated
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section


class LevelAgainst(NamedTuple):
    """One level against the reference. A comparison that is not defined is None."""

    question: Compared
    answers: dict[float | str, Answer]  # of the reference, and then of the level
    ratio: Answer | None
    difference: Answer | None

    @property
    def probability_greater(self) -> float | None:
        if self.ratio is not None:
            return self.ratio.probability_above(1.0)
        return None if self.difference is None else self.difference.probability_above(0.0)


@dataclass(eq=False)
class Comparison(Topic):
    plain: Answers

    @property
    def belief(self) -> Belief:
        return self.plain.belief

    def _of(self, predictions: Any) -> list[LevelAgainst]:
        if (levels := self.belief.study.levels) is None:
            return []
        wanted = (one for one in predictions if isinstance(one, Prediction))
        ratios = {q.key: q for one in wanted for q in levels.of_kind(Ratio, one)}
        return [self._against(ratio) for ratio in ratios.values()]

    def _against(self, ratio: Compared) -> LevelAgainst:
        level, reference = map(self.belief.answer, ratio.pair)
        difference = Difference(ratio.prediction, ratio.column, ratio.level, ratio.against)
        # A ratio says nothing of values that may lie on either side of 0.
        positive = ratio.link(self.belief.layout).lower == 0 or all(
            one.spread[0] > 0 for one in (level, reference)
        )
        return LevelAgainst(
            ratio,
            {ratio.against: reference, ratio.level: level},
            self.belief.answer_if_defined(ratio) if positive else None,
            self.belief.answer_if_defined(difference),
        )

    @cached_property
    def contrasts(self) -> list[LevelAgainst]:
        return self._of(self.belief.study.predictions)

    @property
    def answers(self) -> list[Answer]:
        each = ((*one.answers.values(), one.ratio, one.difference) for one in self.contrasts)
        return [answer for answers in each for answer in answers if answer is not None]

    @cached_property
    def _reported(self) -> dict[str, list[LevelAgainst]]:
        return _by_label(self._of(self.belief.study.reported))

    def _short(self, answer: Answer | None) -> str:
        if answer is None:
            return ""
        if answer.is_only_bounded:
            return stated(self.belief, answer)
        return self.belief.study.with_interval(answer.question, answer.spread)

    def table(self) -> Table:
        rows = []
        for label, contrasts in self._reported.items():
            reference, answer = next(iter(contrasts[0].answers.items()))
            rows.append([label, _text(reference), self._short(answer), "", "", ""])
            for one in contrasts:
                chance, level = one.probability_greater, one.question.level
                cells = map(self._short, (one.answers[level], one.ratio, one.difference))
                rows.append(
                    ["", _text(level), *cells, "" if chance is None else digits.probability(chance)]
                )
        column = next(iter(self._reported.values()))[0].question.column
        return Table("", ["", column, "estimate", "ratio", "difference", "greater"], rows)

    def sections(self) -> Iterator[Section]:
        if self._reported:
            title = f"Levels compared by the model, with {self.belief.study.level} intervals"
            yield Section(title, [self.table()])

    def json(self) -> dict[str, Any]:
        return {
            "contrasts": [
                one.question.record()
                | {
                    "answers": {
                        _text(name): self._json(each) for name, each in one.answers.items()
                    },
                    "ratio": self._json(one.ratio),
                    "difference": self._json(one.difference),
                    "probability_greater": one.probability_greater,
                }
                for one in self.contrasts
            ]
        }

    def _json(self, answer: Answer | None) -> dict[str, Any] | None:
        if answer is None:
            return None
        low, centre, high = answer.spread
        quoted = answer.marginal is not None
        return {
            "estimate": answer.estimate,
            "median": centre if quoted else None,
            "equal_tailed": (low, high) if quoted else None,
            "likelihood_interval": answer.likelihood_interval,
            "cautious_interval": self.plain.drift.interval(answer),
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.arms import MOST_ARMS, plot_arms

        belief, study = self.belief, self.belief.study
        levels, fit = study.levels, belief.centre or belief.posterior
        drawable = levels and levels.column in study.covariates.by_name and not study.data.truncated
        if drawable and levels and len(levels.values) <= MOST_ARMS and fit is not None:
            yield Plan(
                partial(plot_arms, fit, by=levels.column, label=study.axis_label()),
                "The steps are each level's data, and the dashed lines are the model's.",
            )


def _by_label(contrasts: list[LevelAgainst]) -> dict[str, list[LevelAgainst]]:
    """By the label that the levels' answers share."""
    found: dict[str, list[LevelAgainst]] = {}
    for one in contrasts:
        found.setdefault(one.question.common, []).append(one)
    return found


def _text(level: float | str) -> str:
    return level if isinstance(level, str) else f"{level:.10g}"
