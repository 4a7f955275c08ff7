"""The answers to the user's questions, and the parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.answer import Answer, Spread
from analytic.answers.model_free import ModelFreeAnswers
from analytic.answers.reach import range_with_failures
from analytic.display import Table, number, span
from analytic.models.parts import has_parts, is_told_by_parts, membership_of, part_names
from analytic.posterior.general import AdaptivePosterior
from analytic.posterior.summary import estimate_header
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.naming import quantile_name
from analytic.questions.parameters import PartShare
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.censored_cells import censored_cells
from bayesmodels.analysis.drift import Drift
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.methods import METHOD_NAMES
from bayesmodels.analysis.parameter_words import parameters_of
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

SIDES = {LOWER: "lower", UPPER: "upper"}

_MOST_PARTS = 4
_PART_DRAWS = 2000
_MEMBERSHIP_CELLS = 2_000_000  # rows times draws
_TIED_TOGETHER = 0.95  # a correlation


def stated(belief: Belief, answer: Answer, with_bound: bool = True) -> str:
    """'5,300 h (95% interval 2,300 to 38,000 h; lower bound 2,200 h)'."""
    study, question, spread = belief.study, answer.question, answer.spread
    (centre,) = study.show(question, spread[1], spread=spread)
    if answer.is_only_bounded:
        if answer.lower_bound is None:
            lacking = "a shape" if belief.guard.survivors is None else study.data.words.exact
            return f"not bounded from below without {lacking}"
        least = study.bound(question, answer.lower_bound, LOWER, spread)
        return f"at least {least}, with {study.level} confidence"
    if np.isnan(spread[1]):
        return study.between(question, spread).replace("up to", "at most")
    if spread[0] == np.inf:
        return centre
    parts = [f"{study.level} interval {study.between(question, spread)}"]
    for side in ((UPPER,) if study.is_offered(question) else question.sides) if with_bound else ():
        if (bound := answer.bound(side)) is None or not np.isfinite(bound):
            continue
        if bound == 0 and side == LOWER and question.unit(study.layout) == "time":
            parts.append("no lower bound above zero")
        else:
            parts.append(f"{SIDES[side]} bound {study.bound(question, bound, side, spread)}")
    return f"{centre} ({'; '.join(parts)})"


@dataclass(eq=False)
class Answers(Topic):
    belief: Belief
    drift: Drift
    is_overruled: bool  # whether some of the headline is not the model's
    free: ModelFreeAnswers | None = None

    def model_free(self, question: Question) -> Spread | None:
        """The answer without a distribution; None beyond the reach of the data."""
        return None if self.free is None else self.free.spread(question, self.belief.level)

    @cached_property
    def sd(self) -> Answer | None:
        """Of measured values, at the first point."""
        belief, study = self.belief, self.belief.study
        known = study.layout.family.sigma and study.layout.family.name == "normal"
        if not belief.method or not study.data.of_values or study.options.age or known:
            return None
        return belief.answer(study.ask(StandardDeviation(), study.points[0]))

    def details(self) -> Iterator[str]:
        belief, study = self.belief, self.belief.study
        lead = "By the model alone, the" if self.is_overruled else "The"
        for question in study.reported:
            is_compared = study.levels is not None and isinstance(question, Prediction)
            for one in study.levels.each(question) if is_compared else [question]:  # type: ignore[union-attr, arg-type]
                yield f"{lead} {one.label} is {stated(belief, belief.answer(one))}."
        if parameters := parameters_of(belief):
            yield f"Parameters: {'; '.join(parameters)}."
        yield from self._parts()
        yield from self._basis()

    def remarks(self) -> Iterator[str]:
        """A model of parts is chosen to learn of them."""
        yield from list(self._parts())[:2]
        yield from (". ".join(text.split(". ")[:2]).rstrip(".") + "." for text in self._basis())

    def _basis(self) -> Iterator[str]:
        belief, options = self.belief, self.belief.study.options
        is_stated = options.shape or options.sigma or {"shape", "sigma"} & {*(options.priors or ())}
        if is_stated and self.drift.is_built_in:
            yield (
                "What you say of the shape holds only on average over the data, since this model "
                "lets it drift. If it holds at every age, leave out --model drifting."
            )
        if belief.limit is not None:
            names, data = list(censored_cells(belief.study, belief.layout.data)), belief.layout.data
            where = "; ".join(names[:_MOST_PARTS] + ["and others"] * (len(names) > _MOST_PARTS))
            lacking = (
                "No value was measured" if data.measured else f"There are no {data.words.exact}"
            )
            yield f"{lacking} at {where}, so the data bound the answers there from one side only."
            return
        if belief.fit is None and not belief.method:
            if belief.guard.survivors is None:
                yield "That comes from the count alone, and holds under any distribution."
            else:
                priors = " and your priors" * bool(belief.study.options.priors)
                yield (
                    f"That is the Weibayes bound: with no {belief.layout.data.words.exact} it "
                    f"rests wholly on the {belief.layout.family.label}{priors}."
                )
            return
        if belief.no_posterior is not None:
            yield f"These come from the likelihood alone. {belief.no_posterior}"
        elif isinstance(posterior := belief.posterior, AdaptivePosterior) and (
            note := posterior.landscape.modes_note(least=0.01)
        ):
            yield f"{note} One median and one interval may describe none of them."

    @cached_property
    def parts(self) -> dict[str, tuple[Answer, Answer]]:
        """Each one's share, and the first life quantile without it."""
        belief, study, vector = (
            self.belief,
            self.belief.study,
            self.belief.vector,
        )
        if vector is None or not is_told_by_parts(belief.layout, vector):
            return {}
        names, first = part_names(belief.layout, vector), study.predictions[0]
        return {
            name: (
                belief.answer(PartShare(name, first.at, first.age)),
                belief.answer(first.without(name, names)),
            )
            for name in names
        }

    def _parts(self) -> Iterator[str]:
        study, words = self.belief.study, self.belief.layout.model.vocabulary
        for name, (share, life) in list(self.parts.items())[:_MOST_PARTS]:
            size = study.with_interval(share.question, share.spread)
            holds = study.data.words.filled(words.share, share=size)
            holds += f" after {study.amount(study.options.age)}" if study.options.age else ""
            (shown,) = study.show(life.question, life.spread[1], spread=life.spread)
            who = f"{str(words.part).capitalize()} {name} {holds}; {words.without}"
            yield f"{who}, the {life.label} would be about {shown}."
        for share, _ in list(self.parts.values())[:1]:
            low, _, high = share.spread
            if share.estimate is not None and not low - 1e-6 <= share.estimate <= high + 1e-6:
                yield (
                    "The likelihood's own maximum divides the rows in another way, to which the "
                    "posterior gives little weight. The check, the tests and the screen rest on it."
                )

    def sections(self) -> Iterator[Section]:
        belief, fit = self.belief, self.belief.fit
        if fit is not None:
            yield Section("Fit", [fit._table()])
        if belief.method:
            notes = [
                f"{METHOD_NAMES[method]}: {note}"
                for method, summary in belief.summaries.items()
                for note in summary.notes
                if method != "mcmc"
            ]
            yield Section("Posterior", [self._answer_table(), self._parameter_table(), *notes])
        elif fit is not None:
            rows = [(one.label, one.estimate, span(one.spread[::2])) for one in belief.answers]
            intervals = belief.likelihood_intervals.items()
            rows += [(name, fit.params[name], span(ends)) for name, ends in intervals]
            header = ["quantity", "estimate", f"{belief.study.level} interval"]
            yield Section(
                "Likelihood intervals", [Table("From the profile likelihood", header, rows)]
            )

    def _answer_table(self) -> Table:
        study = self.belief.study
        rows: list[Sequence[object]] = []
        for answer in self.belief.answers:
            block: list[Sequence[object]] = [
                (METHOD_NAMES[method], *estimate._cells())
                for method, estimate in answer.posterior.items()
            ]
            if answer.estimate is not None:
                block.append(("max. likelihood", answer.estimate, "", ""))
            for side, name in SIDES.items():
                if (bound := answer.bound(side)) is not None:
                    shown = number(bound, side=side, gap=study.gap_to_limit(answer.question, bound))
                    block.append((f"{study.level} {name} bound", shown, "", ""))
            rows += [("" if i else answer.label, *row) for i, row in enumerate(block)]
        title = f"Answers, in {study.unit}" if study.unit else "Answers"
        return Table(title, ["quantity", "method", *estimate_header(study.options.level)], rows)

    def _parameter_table(self) -> Table:
        belief = self.belief
        rows = [
            ("" if i else name, METHOD_NAMES[method], *summary[name]._cells())
            for name in belief.reported_names
            for i, (method, summary) in enumerate(belief.summaries.items())
        ]
        header = ["quantity", "method", *estimate_header(belief.study.options.level)]
        return Table("Parameters", header, rows)

    def _besides(self, answer: Answer) -> dict[str, Any]:
        free = self.model_free(answer.question)
        return {
            "cautious_interval": self.drift.interval(answer),
            "model_free": free and {"estimate": free[1], "interval": free[::2]},
        }

    def json(self) -> dict[str, Any]:
        parts = {
            name: {"share": share.spread[1], "life_without": life.spread[1]}
            for name, (share, life) in self.parts.items()
        }
        sd = self.sd and {"median": self.sd.spread[1], "interval": self.sd.spread[::2]}
        found = belief_json(self.belief, self.drift.reach, self._besides)
        return found | {"parts": parts, "sd": sd}

    def columns(self) -> dict[str, Any]:
        layout, posterior = self.belief.layout, self.belief.posterior
        if (vector := self.belief.vector) is None or not has_parts(layout, vector):
            return {}
        # From the posterior that is quoted, so that the labels agree.
        size = int(np.clip(_MEMBERSHIP_CELLS // len(layout.data), 4, _PART_DRAWS))
        some = (
            posterior.sample_vectors(size, np.random.default_rng(0)) if posterior else vector[None]
        )
        chances = membership_of(layout, some)
        return {f"probability of {name}": each.mean(axis=0) for name, each in chances.items()}

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.curves import plot_hazard

        yield from self._against_stresses()
        study, result = self.belief.study, self.belief.posterior or self.belief.fit
        if result is not None and study.data.failures and (caption := study.data.words.hazard):
            label, level = study.axis_label(), study.options.level
            yield Plan(
                partial(plot_hazard, result, at=study.points[0], label=label, level=level), caption
            )

    def beyond_the_data(self, questions: Sequence[Question], times: list[float]) -> Iterator[Plan]:
        """The picture of both bands, if some of those answers or `times` have a cautious one."""
        from bayesmodels.plots.beyond import plot_beyond

        belief, study, drift = self.belief, self.belief.study, self.drift
        far = [
            (one, belief.answer(one).spread[1])
            for one in questions
            if isinstance(one, Prediction) and drift.interval(belief.answer(one))
        ]
        at = far[0][0].at if far else study.points[0]
        times = times + [(one.age or 0) + one.horizon(value) for one, value in far if one.at == at]
        whole = " It is of whole lives, from new." * bool(study.options.age)
        strays = bool(far) and drift.strays(far[0][0])
        wide = drift.posterior_for(far[0][0]) if far else drift.posterior if times else None
        if (strays or not drift.adds_nothing) and belief.posterior and wide:
            both, what = (belief.posterior, wide), "it and its formula" if strays else "the hazard"
            options = {"at": at, "label": study.axis_label(), "level": study.options.level}
            yield Plan(
                partial(plot_beyond, *both, times=times, **options),  # type: ignore[arg-type]
                f"The inner band takes it that {belief.layout.called} holds everywhere. The "
                f"outer lets {what} drift, and widens where the data end.{whole}",
            )

    def _against_stresses(self) -> Iterator[Plan]:
        from bayesmodels.plots.stress import plot_life_stress, stresses

        belief, study = self.belief, self.belief.study
        result, first = (
            belief.posterior or belief.fit,
            belief.answer(study.first_quantile),
        )
        if result is None or first.spread[1] == np.inf:
            return
        known = study.covariates.by_name
        numeric = stresses(study.data)
        # Nothing lies between the two values of an indicator.
        graded = [name for name in numeric if not np.isin(known[name].values, (0, 1)).all()]
        for stress in graded[:3]:
            values, wanted = known[stress].values, float(first.at[stress])
            # It cannot be varied alone if another column, such as its square, moves with it.
            others = (known[name].values for name in numeric if name != stress)
            if any(abs(np.corrcoef(values, other)[0, 1]) > _TIED_TOGETHER for other in others):
                continue
            low, high = range_with_failures(study.data, values)
            caption = (
                f"The {first.label} lies within the range of {stress} that the data cover."
                if low <= wanted <= high
                else f"The {first.label} lies beyond the range of {stress} that the data cover: "
                "the dashed part rests on the formula alone."
            )
            options: dict[str, Any] = {
                "stress": stress,
                "at": first.at,
                "prob": first.prob,
                "label": study.axis_label(),
            }
            if study.options.age:  # the picture is of whole lives
                caption = (
                    f"The {quantile_name(study.data, study.layout.family, first.prob or 0.5)}."
                )
            draw = partial(plot_life_stress, result, level=study.options.level, **options)
            yield Plan(draw, caption)


def _estimate_json(by_method: dict[str, an.Estimate]) -> dict[str, Any]:
    each = {
        method: {"median": one.median, "hdi": one.hpd, "equal_tailed": one.equal_tailed}
        for method, one in by_method.items()
    }
    absent = dict.fromkeys(["median", "hdi", "equal_tailed"])
    return next(iter(each.values()), absent) | {"methods": each}


def belief_json(
    belief: Belief,
    reach: Reach,
    besides: Callable[[Answer], dict[str, Any]] = lambda _: {},
) -> dict[str, Any]:
    fit, summaries = belief.fit, belief.summaries
    posterior = {
        name: _estimate_json({method: summary[name] for method, summary in summaries.items()})
        for name in (belief.reported_names if summaries else ())
    }
    if posterior and (sigma := belief.layout.family.sigma) is not None:
        known = an.Estimate(sigma, (sigma, sigma), (sigma, sigma), belief.study.options.level)
        posterior["sigma"] = _estimate_json(dict.fromkeys(summaries, known))

    def answer_json(answer: Answer) -> dict[str, Any]:
        return {
            **answer.question.record(),
            "estimate": answer.estimate,
            **_estimate_json(answer.posterior),
            "likelihood_interval": answer.likelihood_interval,
            "lower_bound": answer.lower_bound,
            "upper_bound": answer.upper_bound,
            "extrapolated": bool(reach.beyond(answer)),
            "never_reached": answer.spread[1] == np.inf,
            **besides(answer),
        }

    return {
        "fit": fit
        and {
            "coef": dict(zip(fit.names, fit.coef, strict=True)),
            "se": dict(zip(fit.names, fit.se, strict=True)),
            "sigma": fit.params.get("sigma"),
            "shape": fit.shape,
            "loglik": fit.loglik,
            "aic": fit.aic,
            "params": fit.params,
        },
        "no_fit": belief.no_fit,
        "posterior_method": belief.method,
        "posterior": posterior,
        "no_posterior": belief.no_posterior,
        "likelihood_intervals": belief.likelihood_intervals,
        "quantiles": [answer_json(one) for one in belief.quantiles],
        "upper_percentile": [
            answer_json(one)
            for one in belief.answers_of(Quantile)
            if belief.study.is_offered(one.question)
        ],
        "reliability": [answer_json(one) for one in belief.answers_of(Reliability)],
        "mean": [answer_json(one) for one in belief.answers_of(Mean)],
        "asked": {one.label: answer_json(belief.answer(one)) for one in belief.study.asked},
    }
