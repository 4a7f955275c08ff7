"""The answers to the user's questions, and the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.model_free import ModelFree
from analytic.answers.questions import Question
from analytic.answers.reach import range_with_failures
from analytic.data.wording import OF_LIVES
from analytic.display import Table, number, span
from analytic.errors import join_words
from analytic.models.parts import has_parts, is_told_by_parts, membership_of, parts_of
from analytic.models.summaries import sd_of
from analytic.posterior.quantities import quantile_name
from analytic.posterior.summary import estimate_header
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Answer, Conclusions
from bayesmodels.analysis.digits import Spread
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Plan, Section

METHOD_NAMES = {
    "exact": "exact",
    "laplace": "Laplace",
    "tierney-kadane": "Tierney–Kadane",
    "mcmc": "MCMC",
}

_MOST_PARTS = 4
_PART_DRAWS = 2000
_MEMBERSHIP_CELLS = 2_000_000  # rows times draws
_TIED_TOGETHER = 0.95  # a correlation


def stated(conclusions: Conclusions, answer: Answer, with_bound: bool = True) -> str:
    """'5,300 h (95% interval 2,300 to 38,000 h; at least 2,200 h with 95% confidence)'."""
    study, spread = conclusions.study, answer.spread
    low, centre, high = study.show(answer.question, *spread, spread=spread)
    bound = None
    if answer.lower_bound is not None and with_bound and np.isfinite(answer.lower_bound):
        (bound,) = study.show(answer.question, answer.lower_bound, spread=spread)
    if answer.estimate is None and not answer.posterior:
        return f"at least {centre}, with {study.level} confidence"
    if spread[0] == np.inf:
        return "infinite" if answer.question.is_mean else "never reached"
    ends = f"{low.removesuffix(f' {study.unit}') if study.unit else low} to {high}"
    if not np.isfinite(spread[2]) or not np.isfinite(spread[0]):
        ends = (
            f"{low} or more"
            if np.isfinite(spread[0])
            else f"up to {high}"
            if np.isfinite(spread[2])
            else "unbounded"
        )
    parts = [f"{study.level} interval {ends}"]
    # Of a life one asks how short it may be, and of a mean how far off either way.
    of_lives = study.data._words is OF_LIVES and study.layout.family.logarithmic
    wanted = (
        of_lives or study.requirement or (answer.question.is_mean and not answer.question.offered)
    )
    if bound is not None and wanted:
        vanishes = answer.lower_bound == 0 and study.layout.family.logarithmic
        parts.append("no lower bound above zero" if vanishes else f"lower bound {bound}")
    if with_bound and answer.upper_bound is not None and np.isfinite(answer.upper_bound):
        parts.append(
            f"upper bound {study.show(answer.question, answer.upper_bound, spread=spread)[0]}"
        )
    return f"{centre} ({'; '.join(parts)})"


@dataclass(eq=False)
class Answers(Step):
    conclusions: Conclusions
    doubted: bool = False  # whether the model misfits, in a way that matters
    rows_for: Mapping[str, ModelFree | None] | None = None  # by the question's label

    def model_free(self, question: Question) -> Spread | None:
        """The answer without a distribution; None beyond the reach of the data."""
        rows = (self.rows_for or {}).get(question.label)
        if rows is None or (estimate := rows.estimate(question)) is None:
            return None
        low, high = rows.interval(question, self.conclusions.study.options.level)
        return low, estimate, high

    def _without_a_distribution(self, answer: Answer) -> tuple[str, str] | None:
        """The estimate and its interval."""
        if (free := self.model_free(answer.question)) is None:
            return None
        study = self.conclusions.study
        opened = answer.time is None and free[0] in (0, -np.inf)
        spread = answer.spread if opened or free[0] == free[2] else free
        low, centre, high = study.show(answer.question, *free, spread=spread)
        ends = {
            (False, False): f"{low.removesuffix(f' {study.unit}')} to {high}",
            (False, True): f"{low} or more",
            (True, False): f"up to {high}",
            (True, True): "unbounded",
        }
        return centre, ends[opened, free[2] == np.inf]

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.conclusions)

    def sentence(self, answer: Answer) -> str:
        beyond = self.reach.beyond(answer)
        caution = f" That is {join_words(beyond)}." if beyond and answer.spread[0] < np.inf else ""
        lead = "Under the misfitting model, the" if self.doubted else "The"
        if self.doubted and (free := self._without_a_distribution(answer)):
            caution += f" Without a distribution it is {free[0]} ({free[1]})."
        if answer.question.is_mean and answer.spread[1] == np.inf:
            caution = " This model's tail is too long for a mean: restrict it, with --mean-to."
        return f"{lead} {answer.label} is {stated(self.conclusions, answer)}.{caution}"

    @cached_property
    def sd(self) -> Spread | None:
        """Of measured values, at the first point."""
        conclusions, posterior = self.conclusions, self.conclusions.posterior
        study, at = conclusions.study, conclusions.study.points[0]
        if posterior is None or not study.data._of_values or study.options.age:
            return None
        if conclusions.layout.has_kernel and study.layout.family.name == "normal":
            return None if study.layout.family.sigma else conclusions.parameter("sigma")
        marginal = posterior._costly(lambda vectors: sd_of(posterior._layout, vectors, at), at)
        low, high = marginal.equal_tailed(study.options.level)
        return low, marginal.median, high

    def _scatter(self, mean: Question) -> Iterator[str]:
        if mean.to is not None or (sd := self.sd) is None:
            return
        low, centre, high = self.conclusions.study.show(mean, *sd, spread=sd)
        about = " about that mean" * self.conclusions.layout.varies
        ends = f" ({low.removesuffix(f' {self.conclusions.study.unit}')} to {high})" * (
            sd[0] < np.inf
        )
        lead = "Under the misfitting model, the" if self.doubted else "The"
        yield f"{lead} standard deviation{about} is {centre}{ends}."

    def findings(self) -> Iterator[str]:
        conclusions = self.conclusions
        for answer in conclusions.spoken:
            yield self.sentence(answer)
            if answer.question.is_mean and answer.at == conclusions.study.points[0]:
                yield from self._scatter(answer.question)
        if conclusions.fit is None and not conclusions.posteriors:
            yield (
                f"That is the Weibayes bound: with no {conclusions.layout.data._words.exact} it "
                f"rests wholly on the {conclusions.layout.family.label}."
            )
            return
        if parameters := self._parameter_phrases():
            yield f"Parameters: {'; '.join(parameters)}."
        yield from self._parts()
        if conclusions.no_posterior is not None:
            yield f"These come from the likelihood alone. {conclusions.no_posterior}"
        elif (
            conclusions.uses_general_engine
            and conclusions.method != "mcmc"
            and (note := conclusions.landscape.modes_note(least=0.01))
        ):
            yield f"{note} One median and one interval may describe none of them."

    def _parameter_phrases(self) -> list[str]:
        conclusions, layout = self.conclusions, self.conclusions.layout
        slopes = {
            name for block in layout.blocks if block.design for name in layout.names[block.columns]
        }
        names = [name for name in layout.shown if name not in slopes and name != "rate"]
        names = [name for name in names if name != "sigma" or not {"shape", "shape_1"} & {*names}]
        if (
            layout.family.name == "normal"
            and layout.model._is_plain
            and conclusions.study.spoken[0].is_mean
        ):
            names = [
                n for n in names if n != "mu" and (n != "sigma" or layout.data.lots)
            ]  # told already
        # A share that is told with its population is not told twice.
        names = [n for n in names if not self.parts or layout.quantities[n].kind != "share"]
        phrases = []
        for name in names:
            spread, kind = conclusions.parameter(name), layout.quantities[name].kind
            show = digits.share if kind == "share" else digits.supported
            low, centre, high = (show(value, spread) for value in spread)
            unit = f" {conclusions.study.unit}" if kind == "time" and conclusions.study.unit else ""
            ends = f"{low} to {high}" if np.isfinite(spread[2]) else f"{low} or more"
            phrases.append(f"{name} {centre}{unit} ({ends})")
        return phrases

    @cached_property
    def _vectors(self) -> Array | None:
        """What the parts are told from: the posterior that is quoted, so that labels agree."""
        posterior, fit = self.conclusions.posterior, self.conclusions.fit
        if posterior is None or self.conclusions.layout.model._is_plain:
            return None if fit is None else fit.parameters[None]
        return posterior._sample(_PART_DRAWS, np.random.default_rng(0))

    @cached_property
    def parts(self) -> dict[str, tuple[Spread, Spread]]:
        """Each one's share, and the first life quantile without it."""
        layout, study = self.conclusions.layout, self.conclusions.study
        if self._vectors is None or not is_told_by_parts(layout, self._vectors[0]):
            return {}
        probs = 0.5 + study.options.level * np.array([-0.5, 0, 0.5])
        prob, at, found = study.options.probs[0], study.points[0], {}
        for name, (shares, lives) in parts_of(layout, self._vectors, prob, at).items():
            each = (np.quantile(v, probs, method="inverted_cdf").tolist() for v in (shares, lives))
            share, life = ((low, centre, high) for low, centre, high in each)
            if self.conclusions.method and layout.model._several_maxima:
                share = self._exactly(name) or share
            found[name] = share, life
        return found

    def _exactly(self, part: str) -> Spread | None:
        """A population's share from the whole posterior, as the parameters are quoted."""
        layout, at = self.conclusions.layout, self.conclusions.study.points[0]

        def share(vectors: Array) -> Array:
            return layout.model.components(**layout.values_at(vectors, at))[part].share

        assert self._vectors is not None
        return None if share(self._vectors) is None else self.conclusions.spread_of(share)

    def _parts(self) -> Iterator[str]:
        conclusions, study = self.conclusions, self.conclusions.study
        first = conclusions.quantiles[0]
        for name, (shares, lives) in list(self.parts.items())[:_MOST_PARTS]:
            (life,) = study.show(first.question, lives[1], spread=lives)
            low, share, high = (digits.share(value, shares) for value in shares)
            share += f" ({low} to {high})" * (shares[0] < shares[2])
            words = conclusions.layout.model.vocabulary
            holds = study.data._words.filled(words.share, share=share)
            who = f"{str(words.part).capitalize()} {name} {holds}; {words.without}"
            yield f"{who}, the {first.label} would be about {life}."
        if self.parts and conclusions.fit is not None and conclusions.posterior is not None:
            name, part = next(iter(conclusions.fit.parts(first.prob or 0.1, first.at).items()))
            if not self.parts[name][0][0] <= part.share <= self.parts[name][0][2]:
                yield (
                    "The likelihood's own maximum divides the rows in another way, to which the "
                    "posterior gives little weight. The check, the tests and the screen rest on it."
                )

    def key_numbers(self) -> Table:
        study, rows = self.conclusions.study, []
        side = "upper" if study.spoken[0].offered else "lower"
        for answer in self.conclusions.spoken:
            spread, bound = answer.spread, getattr(answer, f"{side}_bound")
            low, centre, high = study.show(answer.question, *spread, spread=spread)
            shown = "" if bound is None else study.show(answer.question, bound, spread=spread)[0]
            known = answer.estimate is not None or answer.posterior
            ends = (
                ""
                if spread[0] == np.inf
                else f"{low} to {high}"
                if np.isfinite(spread[2])
                else f"{low} or more"
            )
            beyond = "extrapolated" if self.reach.beyond(answer) else ""
            free = self._without_a_distribution(answer)
            estimate = (centre, ends) if known else ("", "")
            free_text = f"{free[0]} ({free[1]})" if free else ""
            rows.append((answer.label, *estimate, shown, beyond, free_text))
        header = ["", "estimate", f"{study.level} interval", f"{study.level} {side} bound", ""]
        header.append("without a distribution" if any(row[-1] for row in rows) else "")
        return Table("", header, rows)

    def sections(self) -> Iterator[Section]:
        conclusions, fit = self.conclusions, self.conclusions.fit
        if fit is not None:
            yield Section("Fit", [fit._table()])
        if conclusions.posteriors:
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
            if answer.lower_bound is not None:
                block.append((f"{study.level} lower bound", number(answer.lower_bound), "", ""))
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

    def json(self) -> dict[str, Any]:
        parts = {
            name: {"share": share[1], "life_without": life[1]}
            for name, (share, life) in self.parts.items()
        }
        found = conclusions_json(self.conclusions, self.reach) | {"parts": parts}
        questions = self.conclusions.study.questions
        keys = ("quantiles", "upper_percentile", "reliability", "mean")
        entries: list[Any] = [entry for key in keys for entry in found[key]]
        for entry, question in zip(entries, questions, strict=True):
            free = self.model_free(question)
            entry["model_free"] = free and {"estimate": free[1], "interval": free[::2]}
        found["sd"] = self.sd and {"median": self.sd[1], "interval": self.sd[::2]}
        return found

    def columns(self) -> dict[str, Any]:
        layout = self.conclusions.layout
        if self._vectors is None or not has_parts(layout, self._vectors[0]):
            return {}
        some = self._vectors[: max(_MEMBERSHIP_CELLS // len(layout.data), 4)]
        chances = membership_of(layout, some)
        return {f"probability of {name}": each.mean(axis=0) for name, each in chances.items()}

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.curves import plot_hazard
        from bayesmodels.plots.stress import plot_life_stress, stresses

        conclusions, study = self.conclusions, self.conclusions.study
        result, first = (
            conclusions.posterior or conclusions.fit,
            next(one for one in conclusions.spoken if one.prob),
        )
        if result is not None and study.data.failures and (caption := study.data._words.hazard):
            label, level = study.axis_label(), study.options.level
            yield Plan(partial(plot_hazard, result, at=first.at, label=label, level=level), caption)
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


def conclusions_json(conclusions: Conclusions, reach: Reach) -> dict[str, Any]:
    fit, summaries = conclusions.fit, conclusions.summaries
    posterior = {
        name: _estimate_json({method: summary[name] for method, summary in summaries.items()})
        for name in (conclusions.reported_names if summaries else ())
    }
    if posterior and (sigma := conclusions.layout.family.sigma) is not None:
        known = an.Estimate(sigma, (sigma, sigma), (sigma, sigma), conclusions.study.options.level)
        posterior["sigma"] = _estimate_json(dict.fromkeys(summaries, known))

    def answer_json(answer: Answer) -> dict[str, Any]:
        asked = {"time": answer.time} if answer.prob is None else {"prob": answer.prob}
        if answer.question.is_mean:
            asked = {"to": answer.question.to}
        return {
            **asked,
            "age": answer.question.age,
            "at": answer.at,
            "estimate": answer.estimate,
            **_estimate_json(answer.posterior),
            "likelihood_interval": answer.likelihood_interval,
            "lower_bound": answer.lower_bound,
            "upper_bound": answer.upper_bound,
            "extrapolated": bool(reach.beyond(answer)),
            "never_reached": answer.spread[1] == np.inf,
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
            answer_json(one) for one in conclusions.answers if one.prob and one.question.offered
        ],
        "reliability": [answer_json(one) for one in conclusions.answers if one.time is not None],
        "mean": [answer_json(one) for one in conclusions.answers if one.question.is_mean],
    }
