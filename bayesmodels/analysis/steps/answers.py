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
from analytic.data.wording import OF_LIVES
from analytic.display import Table, number, span
from analytic.models.parts import has_parts, is_told_by_parts, membership_of, part_names
from analytic.posterior.general import AdaptivePosterior
from analytic.posterior.summary import estimate_header
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.naming import quantile_name
from analytic.questions.parameters import Named, PartShare
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.caution import Caution, has_an_interval
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import Beyond, Reach
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.study import Study
from bayesmodels.report.pieces import Plan, Section

METHOD_NAMES = {
    "exact": "exact",
    "laplace": "Laplace",
    "tierney-kadane": "Tierney–Kadane",
    "mcmc": "MCMC",
}

SIDES = {LOWER: "lower", UPPER: "upper"}

_MOST_PARTS = 4
_PART_DRAWS = 2000
_MEMBERSHIP_CELLS = 2_000_000  # rows times draws
_TIED_TOGETHER = 0.95  # a correlation


def stated(conclusions: Conclusions, answer: Answer, with_bound: bool = True) -> str:
    """'5,300 h (95% interval 2,300 to 38,000 h; lower bound 2,200 h)'."""
    study, question, spread = conclusions.study, answer.question, answer.spread
    (centre,) = study.show(question, spread[1], spread=spread)
    if answer.is_only_bounded:
        if answer.lower_bound is None:
            lacking = "a shape" if conclusions.guard.survivors is None else study.data.words.exact
            return f"not bounded from below without {lacking}"
        least = study.bound(question, answer.lower_bound, LOWER, spread)
        return f"at least {least}, with {study.level} confidence"
    if spread[0] == np.inf:
        return centre
    parts = [f"{study.level} interval {study.between(question, spread)}"]
    for side in _sides_told(study, question) if with_bound else ():
        if (bound := answer.bound(side)) is None or not np.isfinite(bound):
            continue
        if bound == 0 and side == LOWER and question.unit(study.layout) == "time":
            parts.append("no lower bound above zero")
        else:
            parts.append(f"{SIDES[side]} bound {study.bound(question, bound, side, spread)}")
    return f"{centre} ({'; '.join(parts)})"


def _sides_told(study: Study, question: Question) -> tuple[int, ...]:
    """Of a life one asks how short it may be, and of a measurement how high; else only if asked."""
    if study.is_offered(question):
        return (UPPER,)
    of_lives = study.data.words is OF_LIVES and study.layout.family.logarithmic
    usual = isinstance(question, Quantile) and study.options.has_usual_quantiles
    if usual or isinstance(question, Reliability):
        return question.sides if of_lives or study.required else ()
    return question.sides


@dataclass(eq=False)
class Answers(Step):
    conclusions: Conclusions
    caution: Caution
    doubted: bool = False  # whether the model misfits, in a way that matters
    free: ModelFreeAnswers | None = None

    def model_free(self, question: Question) -> Spread | None:
        """The answer without a distribution; None beyond the reach of the data."""
        return None if self.free is None else self.free.spread(question, self.conclusions.level)

    def _without_a_distribution(self, answer: Answer) -> str:
        """With its interval; empty if there is none."""
        if (free := self.model_free(answer.question)) is None:
            return ""
        study, question = self.conclusions.study, answer.question
        if question.unit(study.layout) == "time" and free[0] in (0, -np.inf):
            free = -np.inf, *free[1:]
        spread = answer.spread if free[0] in (-np.inf, free[2]) else free
        (centre,) = study.show(question, free[1], spread=spread)
        return f"{centre} ({study.between(question, free, spread)})"

    @property
    def lead(self) -> str:
        return "Under the misfitting model, the" if self.doubted else "The"

    def sentence(self, answer: Answer, said: set[Beyond], briefly: bool = False) -> str:
        """`briefly` leaves to the table the bounds that nobody asked for."""
        with_bound = not briefly or self.conclusions.study.is_named(answer.question)
        text = f"{self.lead} {answer.label} is {stated(self.conclusions, answer, with_bound)}"
        if isinstance(answer.question, Mean) and answer.spread[1] == np.inf:
            return f"{text}. Under this model the mean has no end: restrict it, with --mean-to."
        text += f"{self.caution.condition(answer, said)}."
        if self.doubted and (free := self._without_a_distribution(answer)):
            text += f" Without a distribution it is {free}."
        return text

    @cached_property
    def sd(self) -> Answer | None:
        """Of measured values, at the first point."""
        conclusions, study = self.conclusions, self.conclusions.study
        known = study.layout.family.sigma and study.layout.family.name == "normal"
        if not conclusions.method or not study.data.of_values or study.options.age or known:
            return None
        return conclusions.answer(study.ask(StandardDeviation(), study.points[0]))

    def scatter(self, question: Question) -> Iterator[str]:
        """What goes with the first mean of measured values."""
        study = self.conclusions.study
        is_first_mean = question.key == study.ask(Mean(), study.points[0]).key
        if is_first_mean and (sd := self.sd) is not None:
            about = " about that mean" if self.conclusions.layout.varies else ""
            size = self.conclusions.study.with_interval(sd.question, sd.spread)
            yield f"{self.lead} standard deviation{about} is {size}."

    def findings(self) -> Iterator[str]:
        conclusions, study = self.conclusions, self.conclusions.study
        said: set[Beyond] = set()
        for answer in conclusions.spoken:
            # A comparison gives the predictions for each of its levels.
            if study.levels is None or not isinstance(answer.question, Prediction):
                yield self.sentence(answer, said)
            yield from self.scatter(answer.question)
        if conclusions.vector is not None and (parameters := self._parameter_phrases()):
            yield f"Parameters: {'; '.join(parameters)}."
        yield from self._parts()
        yield from self._basis()

    def cautions(self) -> Iterator[str]:
        """A model of parts is chosen to learn of them."""
        yield from list(self._parts())[:2]
        yield from self._basis()

    def _basis(self) -> Iterator[str]:
        conclusions, options = self.conclusions, self.conclusions.study.options
        is_stated = options.shape or options.sigma or {"shape", "sigma"} & {*(options.priors or ())}
        if is_stated and self.caution.is_built_in:
            yield (
                "What you say of the shape holds only on average over the data, since this model "
                "lets it drift. If it holds at every age, leave out --model drifting."
            )
        if conclusions.fit is None and not conclusions.method:
            if conclusions.guard.survivors is None:
                yield "That comes from the count alone, and holds under any distribution."
            else:
                priors = " and your priors" * bool(conclusions.study.options.priors)
                yield (
                    f"That is the Weibayes bound: with no {conclusions.layout.data.words.exact} it "
                    f"rests wholly on the {conclusions.layout.family.label}{priors}."
                )
            return
        if conclusions.no_posterior is not None:
            yield f"These come from the likelihood alone. {conclusions.no_posterior}"
        elif isinstance(posterior := conclusions.posterior, AdaptivePosterior) and (
            note := posterior.landscape.modes_note(least=0.01)
        ):
            yield f"{note} One median and one interval may describe none of them."

    def _parameter_phrases(self) -> list[str]:
        conclusions, layout = self.conclusions, self.conclusions.layout
        slopes = {
            name for block in layout.blocks if block.design for name in layout.names[block.columns]
        }
        names = [name for name in layout.shown if name not in slopes]
        if not conclusions.study.options.is_own:  # in ours, these only repeat others
            repeats = {"rate", "sigma"} if {"shape", "shape_1"} & {*names} else {"rate"}
            names = [name for name in names if name not in repeats]
        if (
            layout.family.name == "normal"
            and layout.model._is_plain
            and any(isinstance(one, Mean) for one in conclusions.study.spoken[:1])
        ):
            names = [
                n for n in names if n != "mu" and (n != "sigma" or layout.data.lots)
            ]  # told already
        # A share that is told with its population is not told twice.
        names = [n for n in names if not self.parts or layout.quantities[n].kind != "share"]
        phrases = []
        for question in map(Named, names):
            spread, study = conclusions.answer(question).spread, conclusions.study
            (centre,) = study.show(question, spread[1], spread=spread)
            ends = study.between(question, spread).replace(
                f" {study.unit}" if study.unit else "\0", ""
            )
            phrases.append(f"{question.label} {centre} ({ends})")
        return phrases

    @cached_property
    def parts(self) -> dict[str, tuple[Answer, Answer]]:
        """Each one's share, and the first life quantile without it."""
        conclusions, study, vector = (
            self.conclusions,
            self.conclusions.study,
            self.conclusions.vector,
        )
        if vector is None or not is_told_by_parts(conclusions.layout, vector):
            return {}
        names, first = part_names(conclusions.layout, vector), study.predictions[0]
        return {
            name: (
                conclusions.answer(PartShare(name, first.at, first.age)),
                conclusions.answer(first.without(name, names)),
            )
            for name in names
        }

    def _parts(self) -> Iterator[str]:
        study, words = self.conclusions.study, self.conclusions.layout.model.vocabulary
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

    def _bounds(self, answer: Answer) -> Iterator[str]:
        """Those that its requirements rest on; without any, the one on the side of its tail."""
        study, question = self.conclusions.study, answer.question
        sides = {LOWER if one.at_least else UPPER for one in study.requirements_on(question)}
        usual = UPPER if study.is_offered(question) else (*question.sides, LOWER)[0]
        for side in [LOWER] if answer.is_only_bounded else sorted(sides or [usual]):
            if (value := answer.bound(side)) is not None:
                shown = study.bound(question, value, side, answer.spread)
                words = "at most" if side == UPPER else "at least"
                yield f"{words} {shown}" if np.isfinite(value) else shown  # 'never reached'

    def key_numbers(self, questions: Sequence[Question]) -> Table:
        study, rows = self.conclusions.study, []
        for answer in map(self.conclusions.answer, questions):
            question, spread = answer.question, answer.spread
            estimate = ["", ""]
            if not answer.is_only_bounded:
                estimate[0] = study.show(question, spread[1], spread=spread)[0]
                estimate[1] = "" if spread[0] == np.inf else study.between(question, spread)
            bound = ", ".join(self._bounds(answer))
            free = self._without_a_distribution(answer)
            rows.append((answer.label, *estimate, bound, self.caution.cell(answer), free))
        header = [
            "",
            "estimate",
            f"{study.level} interval",
            f"{study.level} bound",
            "cautious interval",
        ]
        if not any(has_an_interval(row[4]) for row in rows):
            header[4] = ""
        header.append("without a distribution" if any(row[-1] for row in rows) else "")
        used = [j for j in range(len(header)) if any(row[j] for row in rows)]
        return Table("", [header[j] for j in used], [[row[j] for j in used] for row in rows])

    def sections(self) -> Iterator[Section]:
        conclusions, fit = self.conclusions, self.conclusions.fit
        if fit is not None:
            yield Section("Fit", [fit._table()])
        if conclusions.method:
            notes = [
                f"{METHOD_NAMES[method]}: {note}"
                for method, summary in conclusions.summaries.items()
                for note in summary.notes
                if method != "mcmc"
            ]
            yield Section("Posterior", [self._answer_table(), self._parameter_table(), *notes])
        elif fit is not None:
            rows = [(one.label, one.estimate, span(one.spread[::2])) for one in conclusions.answers]
            intervals = conclusions.likelihood_intervals.items()
            rows += [(name, fit.params[name], span(ends)) for name, ends in intervals]
            header = ["quantity", "estimate", f"{conclusions.study.level} interval"]
            yield Section(
                "Likelihood intervals", [Table("From the profile likelihood", header, rows)]
            )

    def _answer_table(self) -> Table:
        study = self.conclusions.study
        rows: list[Sequence[object]] = []
        for answer in self.conclusions.answers:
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
        conclusions = self.conclusions
        rows = [
            ("" if i else name, METHOD_NAMES[method], *summary[name]._cells())
            for name in conclusions.reported_names
            for i, (method, summary) in enumerate(conclusions.summaries.items())
        ]
        header = ["quantity", "method", *estimate_header(conclusions.study.options.level)]
        return Table("Parameters", header, rows)

    def _besides(self, answer: Answer) -> dict[str, Any]:
        free = self.model_free(answer.question)
        return {
            "cautious_interval": self.caution.interval(answer),
            "model_free": free and {"estimate": free[1], "interval": free[::2]},
        }

    def json(self) -> dict[str, Any]:
        parts = {
            name: {"share": share.spread[1], "life_without": life.spread[1]}
            for name, (share, life) in self.parts.items()
        }
        sd = self.sd and {"median": self.sd.spread[1], "interval": self.sd.spread[::2]}
        found = conclusions_json(self.conclusions, self.caution.reach, self._besides)
        return found | {"parts": parts, "sd": sd}

    def columns(self) -> dict[str, Any]:
        layout, posterior = self.conclusions.layout, self.conclusions.posterior
        if (vector := self.conclusions.vector) is None or not has_parts(layout, vector):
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
        study, result = self.conclusions.study, self.conclusions.posterior or self.conclusions.fit
        if result is not None and study.data.failures and (caption := study.data.words.hazard):
            label, level = study.axis_label(), study.options.level
            yield Plan(
                partial(plot_hazard, result, at=study.points[0], label=label, level=level), caption
            )

    def beyond_the_data(self, questions: Sequence[Question], times: list[float]) -> Iterator[Plan]:
        """The picture of both bands, if some of those answers or `times` have a cautious one."""
        from bayesmodels.plots.beyond import plot_beyond

        conclusions, study, caution = self.conclusions, self.conclusions.study, self.caution
        far = [
            (one, conclusions.answer(one).spread[1])
            for one in questions
            if isinstance(one, Prediction) and caution.interval(conclusions.answer(one))
        ]
        at = far[0][0].at if far else study.points[0]
        times = times + [(one.age or 0) + one.horizon(value) for one, value in far if one.at == at]
        whole = " It is of whole lives, from new." * bool(study.options.age)
        if times and not caution.adds_nothing and conclusions.posterior and caution.posterior:
            both = conclusions.posterior, caution.posterior
            options = {"at": at, "label": study.axis_label(), "level": study.options.level}
            yield Plan(
                partial(plot_beyond, *both, times=times, **options),  # type: ignore[arg-type]
                f"The inner band takes it that {conclusions.layout.called} holds at every age. The "
                f"outer lets the hazard drift from it, and widens where the data end.{whole}",
            )

    def _against_stresses(self) -> Iterator[Plan]:
        from bayesmodels.plots.stress import plot_life_stress, stresses

        conclusions, study = self.conclusions, self.conclusions.study
        result, first = (
            conclusions.posterior or conclusions.fit,
            conclusions.answer(study.first_quantile),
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


def conclusions_json(
    conclusions: Conclusions,
    reach: Reach,
    besides: Callable[[Answer], dict[str, Any]] = lambda _: {},
) -> dict[str, Any]:
    fit, summaries = conclusions.fit, conclusions.summaries
    posterior = {
        name: _estimate_json({method: summary[name] for method, summary in summaries.items()})
        for name in (conclusions.reported_names if summaries else ())
    }
    if posterior and (sigma := conclusions.layout.family.sigma) is not None:
        known = an.Estimate(sigma, (sigma, sigma), (sigma, sigma), conclusions.study.options.level)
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
        "no_fit": conclusions.no_fit,
        "posterior_method": conclusions.method,
        "posterior": posterior,
        "no_posterior": conclusions.no_posterior,
        "likelihood_intervals": conclusions.likelihood_intervals,
        "quantiles": [answer_json(one) for one in conclusions.quantiles],
        "upper_percentile": [
            answer_json(one)
            for one in conclusions.answers_of(Quantile)
            if conclusions.study.is_offered(one.question)
        ],
        "reliability": [answer_json(one) for one in conclusions.answers_of(Reliability)],
        "mean": [answer_json(one) for one in conclusions.answers_of(Mean)],
        "asked": {
            one.label: answer_json(conclusions.answer(one)) for one in conclusions.study.asked
        },
    }
