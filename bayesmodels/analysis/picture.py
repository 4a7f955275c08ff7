"""The one picture that shows the conclusion."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.data.wording import OF_EVENTS
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.claims import EffectClaim
from bayesmodels.analysis.comparison import LevelsCompared, Shown
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.parameter_words import parameters_of
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.plots import marks, style
from bayesmodels.plots.arms import MOST_ARMS, plot_arms
from bayesmodels.plots.intervals import plot_forest
from bayesmodels.plots.probability import draw_probability, paper_of
from bayesmodels.plots.returns import draw_returns
from bayesmodels.plots.stress import plot_life_stress
from bayesmodels.report.pieces import Plan

_MOST_EFFECTS, _MOST_PERIODS, _USUAL_PERIODS = 16, 36, 6


@dataclass(eq=False)
class Picture:
    headline: Headline
    compared: LevelsCompared | None

    @property
    def case(self) -> Case:
        return self.headline.case

    def plan(self) -> Plan | None:
        """The first kind that suits the conclusion. None where there is nothing to draw."""
        kinds = self._forecast, self._stress, self._levels, self._effects, self._distribution
        return next((plan for kind in kinds for plan in kind()), None)

    @property
    def _predictions(self) -> list[Shown]:
        return [pair for pair in self.headline.figures if isinstance(pair[0].question, Prediction)]

    def _required(self) -> Iterator[tuple[Requirement, float, float]]:
        """Each requirement that is a point of a curve: an age, and the share failed by then."""
        options = self.case.study.options
        for one in () if options.age else options.requirements:
            if isinstance(one.subject, Quantile) and one.comparison is None:
                yield one, one.limit, one.subject.prob
            elif isinstance(one.subject, Reliability) and one.comparison is None:
                yield one, one.subject.time, 1 - one.limit

    def _forecast(self) -> Iterator[Plan]:
        case, study, data = self.case, self.case.study, self.case.data
        for claim, figure in self.headline.figures:
            if not (isinstance(claim, ForecastClaim) and claim.running and figure.estimate):
                continue
            starts, horizon = data._spare and data._spare.starts_of(data), claim.window.horizon
            seen = None
            if starts and starts.ago is not None:
                seen = starts.ago[data.failed], data.count[data.failed]
            to_come, intervals = (
                [one[1] for one in figure._periods],
                [one[::2] for one in figure._periods],
            )
            caption = f"Each period has its own {study.level} predictive interval."
            if len(to_come) < 2:
                periods = horizon / starts.period if starts and starts.period else _USUAL_PERIODS
                is_whole = abs(periods - round(periods)) < 1e-6 and periods <= _MOST_PERIODS
                shares = claim.shares(case.belief, round(periods) if is_whole else _USUAL_PERIODS)
                to_come, intervals = (figure.estimate * shares).tolist(), []
                caption = "The forecast is divided among the periods as the model expects."
            labels = (
                study.axis_label("time from now"),
                f"{data.words.exact} in the period",
                f"to come: {claim.written(figure)} in all",
            )
            drawn = seen, horizon / len(to_come), to_come, intervals, labels
            yield Plan(lambda ax, drawn=drawn: draw_returns(ax, *drawn), caption)  # type: ignore[misc]

    def _stress(self) -> Iterator[Plan]:
        """Life against the stress that was extrapolated, or against the formula's only number."""
        study, belief = self.case.study, self.case.belief
        stresses, result = self.case.drift.reach.region.stresses, belief.posterior or belief.fit
        is_a_line = len(study.covariates.by_name) == 1 and study.data.words not in OF_EVENTS
        if not (stresses and result and (study.options.at or is_a_line)) or study.levels:
            return
        median = study.ask(Quantile(0.5), study.points[0])
        first = next((claim.question for claim, _ in self._predictions), median)
        at, required = first.record()["at"], list(self._required())
        prob = required[0][2] if required else first.record().get("prob", 0.5)
        life, vector = Quantile(prob, at=at), belief.vector
        if (
            study.options.age
            or vector is None
            or not np.isfinite(life.linear(belief.layout, vector))
        ):
            return
        stress = max(
            stresses,
            key=lambda one: abs(at[one.name] - one.values.mean()) / (one.values.std() or 1),
        )
        use, point = at[stress.name], at if study.options.at else None

        def draw(ax: Any) -> None:
            label, level = study.axis_label(), study.options.level
            plot_life_stress(
                result, ax, stress=stress.name, at=point, prob=prob, label=label, level=level
            )
            for one, age, share in required:
                if share == prob:
                    marks.mark_requirement(ax, (use, age), one.text)
            for claim, figure in self._predictions:
                if claim.question.key == life.key:
                    low, high = figure.interval
                    marks.mark_interval(
                        ax, (use, low), (use, high), f"the conclusion's {study.level} interval"
                    )
            style.legend(ax)

        caption = "The band takes the formula as true."
        if self.case.drift.reach.region.is_outside(at):
            caption += " The dashed part lies beyond the data, and a black bar allows for that."
        yield Plan(draw, caption)

    def _levels(self) -> Iterator[Plan]:
        compared, study, belief = self.compared, self.case.study, self.case.belief
        if compared is None:
            return
        column, fit = compared.levels.column, belief.centre or belief.posterior
        are_curves = len(compared.levels.values) <= MOST_ARMS and compared.are_arms
        if are_curves and fit and column in study.covariates.by_name and not study.data.truncated:

            def draw(ax: Any) -> None:
                plot_arms(fit, ax, by=column, label=study.axis_label())
                for one, age, share in self._required():
                    marks.mark_requirement(ax, (age, 100 * (1 - share)), one.text)
                style.legend(ax)

            own = ", for that level's own subjects" * bool(study.averaged_over)
            yield Plan(draw, f"The steps are each level's data, and the dashes the model's{own}.")
        for label, answers in compared.answers.items():
            letters = compared.letters(label)
            rows = {
                f"{c.level}   {letters.get(level, '')}".strip(): (c, one)
                for level, (c, one) in answers.items()
            }
            caption = f"The {label} of each level, with its {study.level} interval."
            caption += " Levels that share a letter are not shown to differ." * bool(letters)
            claim = next(iter(rows.values()))[0]
            yield self._forest(
                rows, claim.axis_label.replace(claim.label, label), f"By {column}", caption
            )

    def _effects(self) -> Iterator[Plan]:
        """Those of the first one's kind, since they share an axis."""
        effects = [(c, one) for c, one in self.headline.figures if isinstance(c, EffectClaim)]
        if not effects or self._predictions or self.case.study.options.requirements:
            return
        kind = effects[0][0].kind
        alike = [pair for pair in effects if pair[0].null == effects[0][0].null][:_MOST_EFFECTS]
        rows = {
            figure.label.removeprefix(f"{kind} ").removeprefix("for "): (c, figure)
            for c, figure in alike
        }
        level = self.case.study.level
        caption = f"Each effect with its {level} interval. On the upright line it would be none."
        yield self._forest(rows, kind, "Effects", caption)

    def _forest(self, rows: Mapping[str, Shown], label: str, title: str, caption: str) -> Plan:
        claim = next(iter(rows.values()))[0]
        spreads = {
            name: (
                one.interval[0],
                np.nan if one.estimate is None else one.estimate,
                one.interval[1],
            )
            for name, (_, one) in rows.items()
        }

        def draw(ax: Any) -> None:
            plot_forest(spreads, ax, label=label, null=claim.null, title=title)
            style.as_percentages(ax.xaxis, claim.link.ends == 2)
            for one in claim.requirements:
                ax.axvline(
                    one.limit, color=style.PURPLE, linestyle="--", label=f"required: {one.text}"
                )
            style.legend(ax)

        return Plan(draw, caption)

    def _distribution(self) -> Iterator[Plan]:
        case, study, belief = self.case, self.case.study, self.case.belief
        result, layout, vector = belief.posterior or belief.fit, belief.layout, belief.vector
        if result is None or vector is None or not case.data.failures:
            return
        at: Any = next((c.question.record()["at"] for c, _ in self._predictions), study.points[0])
        paper, bars = paper_of(layout, vector), []
        for claim, figure in () if study.options.age else self._predictions:
            question, (low, high) = claim.question, figure.interval
            if isinstance(question, Quantile) and question.at == at:
                bars.append(
                    (figure.spread[1], question.prob, (low, question.prob), (high, question.prob))
                )
            elif isinstance(question, Reliability) and question.at == at:
                ends = (question.time, 1 - min(high, 1)), (question.time, 1 - max(low, 0))
                bars.append((question.time, 1 - figure.spread[1], *ends))
        wanted = [(age, share) for _, age, share in self._required()] + [one[:2] for one in bars]

        screen = None if case.misfit_matters else case.screen  # it would flag the model's own fault

        def draw(ax: Any) -> None:
            draw_probability(
                result, ax, at, screen, study.axis_label(), study.options.level, wanted
            )
            for one, age, share in self._required():
                marks.mark_requirement(ax, (age, float(paper(np.array(share)))), one.text)
            for j, (*_, first, last) in enumerate(bars):
                low, high = ((age, float(paper(np.array(share)))) for age, share in (first, last))
                marks.mark_interval(
                    ax, low, high, None if j else f"the conclusion's {study.level} intervals"
                )
            marks.write_beside(ax, parameters_of(belief)[:4])

        caption = "If the model fits, the points follow its line."
        if case.assessment is not None and case.assessment.misfits:
            caption = "The points do not follow the line: the model does not fit exactly."
        moved = f" Each {case.data.words.unit} is moved to these conditions by the model."
        yield Plan(draw, caption + moved * bool(case.data.names))
