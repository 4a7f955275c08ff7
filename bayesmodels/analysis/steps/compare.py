"""Every answer for each level of a column, and against the reference level."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import analytic as an
from analytic.answers.answer import Answer
from analytic.checking.left_out import crossing, with_own_spreads
from analytic.checking.tests_of_fit import LEVEL
from analytic.display import Table
from analytic.errors import join_words
from analytic.questions.comparisons import Compared, Difference, Ratio, level_name
from analytic.questions.prediction import Prediction
from bayesmodels.analysis import digits
from bayesmodels.analysis.advice import terms_of
from bayesmodels.analysis.caution import has_an_interval
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import round_to
from bayesmodels.analysis.steps.answers import Answers, stated
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables.design import Design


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
class Comparison(Step):
    plain: Answers

    @property
    def conclusions(self) -> Conclusions:
        return self.plain.conclusions

    def _of(self, predictions: Any) -> list[LevelAgainst]:
        if (levels := self.conclusions.study.levels) is None:
            return []
        wanted = (one for one in predictions if isinstance(one, Prediction))
        ratios = {q.key: q for one in wanted for q in levels.of_kind(Ratio, one)}
        return [self._against(ratio) for ratio in ratios.values()]

    def _against(self, ratio: Compared) -> LevelAgainst:
        level, reference = map(self.conclusions.answer, ratio.pair)
        difference = Difference(ratio.prediction, ratio.column, ratio.level, ratio.against)
        # A ratio says nothing of values that may lie on either side of 0.
        positive = ratio.link(self.conclusions.layout).lower == 0 or all(
            one.spread[0] > 0 for one in (level, reference)
        )
        return LevelAgainst(
            ratio,
            {ratio.against: reference, ratio.level: level},
            self.conclusions.answer_if_defined(ratio) if positive else None,
            self.conclusions.answer_if_defined(difference),
        )

    @cached_property
    def contrasts(self) -> list[LevelAgainst]:
        return self._of(self.conclusions.study.predictions)

    @property
    def answers(self) -> list[Answer]:
        each = ((*one.answers.values(), one.ratio, one.difference) for one in self.contrasts)
        return [answer for answers in each for answer in answers if answer is not None]

    @cached_property
    def _spoken(self) -> dict[str, list[LevelAgainst]]:
        return _by_label(self._of(self.conclusions.study.spoken))

    def _short(self, answer: Answer | None) -> str:
        if answer is None:
            return ""
        if answer.is_only_bounded:
            return stated(self.conclusions, answer)
        return self.conclusions.study.with_interval(answer.question, answer.spread)

    def sentence(self, label: str, contrasts: list[LevelAgainst]) -> str:
        conclusions, first = self.conclusions, contrasts[0]
        answers = {name: one for each in contrasts for name, one in each.answers.items()}
        names = {name: level_name(first.question.column, name) for name in answers}
        if len(contrasts) > 1:
            order = sorted(answers, key=lambda name: answers[name].spread[1])
            ends = (
                f"{self._short(answers[name])} for {names[name]}"
                for name in order[:: len(order) - 1]
            )
            return (
                f"{self.plain.lead} {label} ranges from {' to '.join(ends)}.{self._beyond(answers)}"
            )
        reference, level = names.values()
        each = join_words(f"{self._short(one)} for {names[name]}" for name, one in answers.items())
        text = f"{self.plain.lead} {label} is {each}."
        if (told := self._told(first)) is not None:
            how = "times that for" if told is first.ratio else "against"
            size = stated(conclusions, told, with_bound=False)
            centre, _, interval = size.partition(" (")
            sign = "+" if told is first.difference and told.spread[1] > 0 else ""
            text += f" For {level} it is {sign}{centre} {how} {reference}"
            text += f" ({interval}" if interval else ""
            if (chance := first.probability_greater) is not None:
                text += f"; the chance that it is greater is {digits.probability(chance)}"
            text += "."
        return text + self._beyond(answers, told)

    def _told(self, contrast: LevelAgainst) -> Answer | None:
        """Of lives the ratio; of shares, measurements and restricted means the difference."""
        question, layout = contrast.question.prediction, self.conclusions.layout
        of_lives = layout.family.logarithmic and question.unit(layout) == "time"
        if of_lives and question.record().get("to") is None:
            return contrast.ratio
        return contrast.difference

    def _beyond(self, answers: dict[float | str, Answer], told: Answer | None = None) -> str:
        levels = self.conclusions.study.levels
        assert levels is not None
        caution = self.plain.caution
        far = [name for name, one in answers.items() if caution.reach.beyond(one)]
        if not far:
            return ""
        name = level_name(levels.column, far[0])
        verb = "comes from this model" if caution.is_built_in else "stands"
        text = f" The figure for {name} {verb}{caution.condition(answers[far[0]])}."
        if told is not None and has_an_interval(cell := caution.cell(told)):
            text += f" For the comparison, cautiously: {cell}."
        return text + (" The table has the others." if len(far) > 1 else "")

    def sentences(self, predictions: Any) -> Iterator[str]:
        for label, contrasts in _by_label(self._of(predictions)).items():
            yield self.sentence(label, contrasts)

    def findings(self) -> Iterator[str]:
        yield from self.sentences(self.conclusions.study.spoken)
        yield from self.crossings()

    @property
    def is_whole_story(self) -> bool:
        """Whether the levels are all that the formula has."""
        return len(self.conclusions.study.covariates.by_name) == 1

    @cached_property
    def _own_spreads(self) -> tuple[an.Fit, float] | None:
        """The model in which each level has its own spread, if the data call for that."""
        conclusions, study, fit = self.conclusions, self.conclusions.study, self.conclusions.fit
        design = study.data.encoder
        if (
            study.levels is None
            or fit is None
            or study.data.of_values
            or not isinstance(design, Design)
        ):
            return None
        own = [
            c
            for c, f in design.factors.items()
            if [one.name for one in design.covariates_in(f)] == [study.levels.column]
        ]
        if (spread := study.data.formulas.get("spread")) is not None:
            tests = conclusions.term_tests(spread.encoder.terms, "spread")  # type: ignore[union-attr]
            found = fit, min((one.corrected_p_value or 1.0 for one in tests), default=1.0)
        else:
            found = (with_own_spreads(fit, own) if own else None) or (fit, 1.0)
        return found if found[1] < LEVEL else None

    def crossings(self) -> Iterator[str]:
        """Where a level's curve crosses the reference's, no one ratio describes them."""
        study, levels = self.conclusions.study, self.conclusions.study.levels
        if levels is None or self._own_spreads is None:
            return
        fit, p_value = self._own_spreads
        reference, *others = levels.values
        for level in others:
            pair = [study.points[0] | {levels.column: one} for one in (level, reference)]
            if (found := crossing(fit, *pair)) is None:
                continue
            names = [level_name(levels.column, one) for one in (level, reference)]
            first, then = names if found[1] else names[::-1]
            advice = ""
            if fit is not self.conclusions.fit:
                term = terms_of(study, fit.data.formulas["spread"].names[0])[0]
                advice = f" No one ratio will do: add --spread {shlex.quote(term)}."
            yield (
                f"The curves cross ({digits.p_value(p_value)}): {first} is ahead until about "
                f"{study.amount(round_to(found[0], 2))}, and {then} after.{advice}"
            )
            return

    def table(self) -> Table:
        rows, cell, kinds = [], self.plain.caution.cell, dict[str, None]()
        for label, contrasts in self._spoken.items():
            reference, answer = next(iter(contrasts[0].answers.items()))
            rows.append(
                [label, _text(reference), self._short(answer), "", "", "", cell(answer), ""]
            )
            for one in contrasts:
                chance, level = one.probability_greater, one.question.level
                cells = map(self._short, (one.answers[level], one.ratio, one.difference))
                rows.append(
                    ["", _text(level), *cells, "" if chance is None else digits.probability(chance)]
                )
                told = self._told(one)
                rows[-1] += [cell(one.answers[level]), "" if told is None else cell(told)]
                if has_an_interval(rows[-1][-1]):
                    kinds["ratio" if told is one.ratio else "difference"] = None
        column = next(iter(self._spoken.values()))[0].question.column
        header = ["", column, "estimate", "ratio", "difference", "greater"]
        header.append("cautious estimate" if any(has_an_interval(row[6]) for row in rows) else "")
        header.append(f"cautious {' or '.join(kinds)}")
        size = 8 if kinds else 7 if any(row[6] for row in rows) else 6
        return Table("", header[:size], [row[:size] for row in rows])

    def sections(self) -> Iterator[Section]:
        if self._spoken:
            title = f"Levels compared, with {self.conclusions.study.level} intervals"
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
            "cautious_interval": self.plain.caution.interval(answer),
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.arms import MOST_ARMS, plot_arms

        conclusions, study = self.conclusions, self.conclusions.study
        levels, fit = study.levels, conclusions.centre or conclusions.posterior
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
