"""The priors, and how much the answers rest on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.survivors import Survivors
from analytic.display import Table
from analytic.errors import join_words
from analytic.posterior.earlier import CONFLICT, conflict_note
from analytic.posterior.from_priors import FromPriors
from analytic.posterior.general import AdaptivePosterior
from analytic.posterior.sensitivity import EARLIER, NOTABLE
from analytic.questions.base import LOWER, Function, Question
from bayesmodels.analysis import digits
from bayesmodels.analysis.appendix.answers import stated
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_FAR = 0.15  # of the interval's width
_HEAVY = 0.2  # a sensitivity at which even a default prior is worth a sentence


@dataclass(eq=False)
class PriorInfluence(Topic):
    belief: Belief
    focus: Question
    _measured: dict[str, an.Sensitivity] = field(default_factory=dict)

    @property
    def informed(self) -> bool:
        options = self.belief.study.options
        return options.informed or options.is_own

    def _sensitivity(self, question: Question) -> an.Sensitivity | None:
        if (scaling := self.belief.scaling) is None:
            return None
        if question.label not in self._measured:
            self._measured[question.label] = scaling.to(question, self.belief.layout)
        return self._measured[question.label]

    @cached_property
    def sensitivities(self) -> dict[str, an.Sensitivity]:
        """By the label of each question."""
        questions = self.belief.study.questions
        return {one.label: found for one in questions if (found := self._sensitivity(one))}

    @cached_property
    def under_defaults(self) -> Belief | None:
        """The same rows without the user's priors, if they have a posterior then."""
        plain = self.belief.without_priors if self.belief.study.options.informed else None
        return plain if plain is not None and plain.fit is not None and plain.method else None

    def _narrowed(self, question: Question) -> bool:
        """Whether the priors as a whole move an end of the interval far.

        Power-scaling changes a prior only a little, and so misses one that cuts off a long tail.
        """
        if (plain := self.under_defaults) is None:
            return self.belief.study.options.informed
        with np.errstate(all="ignore"):
            before, after = (
                np.array([question.forward(plain.layout, v) for v in one.answer(question).spread])
                for one in (plain, self.belief)
            )
            return bool((np.abs(after - before) > _FAR * (after[2] - after[0])).any())

    def _reliance(self, found: an.Sensitivity, question: Question) -> str:
        scaling = self.belief.scaling
        # That takes a second posterior, and adds nothing once a prior is known to matter.
        narrowing = None
        if max(found.priors.values(), default=0) < NOTABLE and self._narrowed(question):
            users = [name for name in found.priors if name not in self.belief.default_priors]
            narrowing = max(users, key=found.priors.__getitem__, default=None)
        return _reliance(found, narrowing, scaling.unlearnt if scaling else ())

    def details(self) -> Iterator[str]:
        belief, study = self.belief, self.belief.study
        grouped: dict[str, list[str]] = {}
        for one in study.reported:
            if (found := self.sensitivities.get(label := one.label)) is None:
                continue
            # The topic of lots says what their default prior does.
            if self.informed or (
                not study.data.lots and max(found.priors.values(), default=0) >= _HEAVY
            ):
                grouped.setdefault(self._reliance(found, one), []).append(label)
        for reliance, labels in grouped.items():
            yield f"The {join_words(labels)} {'rests' if len(labels) == 1 else 'rest'} {reliance}."
        if (plain := self.under_defaults) is not None:
            answer = stated(plain, plain.answer(self.focus), False)
            sources = ["your priors"] * bool(self.belief.study.prior_texts) + [EARLIER] * (
                study.earlier is not None
            )
            yield f"Without {' and '.join(sources)}, the {self.focus.label} would be {answer}."
        if (agreement := belief.agreement) is not None and agreement >= CONFLICT:
            yield f"The earlier data are not shown to differ ({digits.p_value(agreement)})."
        yield from self.conflicts()
        survivors = Survivors.of(belief.layout) if self.informed and belief.method else None
        bound = survivors.bound(self.focus, study.options.level, LOWER) if survivors else None
        if bound is not None:
            shown = study.bound(self.focus, bound, LOWER, (0.99 * bound, bound, 1.01 * bound))
            yield (
                f"Without the priors, the {study.level} Weibayes lower bound on the "
                f"{self.focus.label} is {shown}."
            )
        if self.belief.default_priors:
            listed = "; ".join(
                f"{name} ~ {text}" for name, text in self.belief.default_priors.items()
            )
            yield (
                "The model's added parameters have default priors, which --prior changes: "
                f"{listed}."
            )

    def conflicts(self) -> Iterator[str]:
        if self.belief.agreement is not None and self.belief.agreement < CONFLICT:
            yield conflict_note(self.belief.agreement)
        is_own = self.belief.study.options.is_own
        if (
            (self.belief.study.prior_texts or is_own)
            and (scaling := self.belief.scaling)
            and scaling.conflict
        ):
            yield (
                f"The data conflict with the prior on {join_words(scaling.conflict)}. The "
                "answers are then a compromise that neither supports: look at both again."
            )

    def remarks(self) -> Iterator[str]:
        """A PyMC model has no run without its priors, so their weight is told in its place."""
        if self.belief.study.options.is_own and (found := self._sensitivity(self.focus)):
            yield f"This rests {self._reliance(found, self.focus)}."
            yield from self.conflicts()

    def sections(self) -> Iterator[Section]:
        if not self.belief.method:
            return
        default = "flat on the coefficients and, unless it is known, 1/sigma (the same as 1/shape)."
        named = [
            f"{name} ~ {text}"
            for name, text in (self.belief.study.prior_texts | self.belief.default_priors).items()
        ]
        blocks: list[str | Table] = [
            *named,
            f"Any others: {default}" if named else default.capitalize(),
        ]
        if self.belief.study.options.is_own:
            blocks = ["The priors are those of your own model."]
        if (earlier := self.belief.study.earlier) is not None:
            blocks.append(
                f"Earlier data, at a weight of {earlier.weight:g}: {earlier.data.describe()}."
            )
        if self.sensitivities:
            names = list(next(iter(self.sensitivities.values())).priors)
            rows = [
                (label, *(f"{value:.3f}" for value in (*found.priors.values(), found.likelihood)))
                for label, found in self.sensitivities.items()
            ]
            title = (
                f"Sensitivity to each prior and to the data, by power-scaling (under {NOTABLE} is "
                "negligible)"
            )
            blocks.append(Table(title, ["quantity", *names, "the data"], rows))
        if self.belief.study.options.informed:
            blocks.append("The model check and the outlier screen use the likelihood alone.")
        yield Section("Priors", blocks)

    def json(self) -> dict[str, Any]:
        found, earlier = self.sensitivities, self.belief.study.earlier
        return {
            "earlier": earlier
            and {"n": earlier.data.n, "weight": earlier.weight, "p_value": self.belief.agreement},
            "priors": self.belief.study.prior_texts,
            "default_priors": self.belief.default_priors,
            "sensitivity": [
                {"quantity": label, "priors": one.priors, "likelihood": one.likelihood}
                for label, one in found.items()
            ],
            "priors_not_measured": next((one.unmeasured for one in found.values()), ()),
            "prior_conflict": next((one.conflict for one in found.values()), ()),
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.densities import plot_prior

        posterior = self.belief.posterior
        if not isinstance(posterior, AdaptivePosterior):
            return
        conflict = next((one.conflict for one in self.sensitivities.values()), ())
        yield from self._implied(posterior)
        held = [one for one in posterior.landscape.target.coordinates if one.given and one.proper]
        for one in held[:4]:
            assert one.prior is not None
            marginal = posterior.ask(Function(one.name, one.quantity.value))
            widths = (
                one.link.forward(ends)
                for ends in (marginal.ppf([0.1, 0.9]), one.prior.quantile([0.1, 0.9]))
            )
            after, before = (float(ends[1] - ends[0]) for ends in widths)
            says = (
                "The data add little to it."
                if after > 0.8 * before
                else f"The data narrow it to {after / before:.0%} of its width."
            )
            says = "The data conflict with it." if one.name in conflict else says
            yield Plan(
                lambda ax, c=one, m=marginal: plot_prior(c.prior, m, ax, c.name),  # type: ignore[misc]
                f"The prior on {one.name} beside its posterior. {says}",
            )

    def _implied(self, posterior: AdaptivePosterior) -> Iterator[Plan]:
        from bayesmodels.plots.curves import plot_implied

        study, coordinates = self.belief.study, posterior.landscape.target.coordinates
        if not (self.belief.study.prior_texts and all(one.proper for one in coordinates)):
            return
        prior = FromPriors.of(self.belief.layout, coordinates)
        marginal = prior.ask(first := study.first_quantile)
        low, high = marginal.equal_tailed(study.options.level)
        says = study.with_interval(first, (low, marginal.median, high))
        options = study.points[0], study.axis_label(), study.options.level
        yield Plan(
            lambda ax: plot_implied(prior, posterior, ax, *options),
            f"What the priors alone imply: the {first.label} is {says}.",
        )


def _reliance(found: an.Sensitivity, narrowing: str | None, unlearnt: tuple[str, ...]) -> str:
    notable = {name: value for name, value in found.priors.items() if value >= NOTABLE}
    heavy = [name for name, value in notable.items() if value > found.likelihood]
    some = [name for name in notable if name not in heavy]
    parts = [
        f"{how} on {_sources(names)}"
        for how, names in (("heavily", heavy), ("partly", some))
        if names
    ]
    if not parts and narrowing is not None:
        parts = [f"partly on {_sources([narrowing])}"]
    if parts and found.likelihood < sum(found.priors.values()) / 5:
        parts.append("hardly on the data")
    parts = parts or ["on the data"]
    # A narrow prior holds its parameter still, so that scaling it a little moves nothing.
    if taken := [
        name for name in dict.fromkeys([*found.conflict, *unlearnt]) if name not in notable
    ]:
        parts.append(f"on {_sources(taken)}, taken as given")
    if found.unmeasured:
        parts.append(f"on {_sources(list(found.unmeasured))} to a degree that was not measured")
    if parts == ["on the data"]:
        parts.append("hardly on the priors")
    return ", and ".join(parts)


def _sources(names: list[str]) -> str:
    priors = [name for name in names if name != EARLIER]
    found = [f"the prior{'s' * (len(priors) > 1)} on {join_words(priors)}"] if priors else []
    return " and ".join(found + [EARLIER] * (EARLIER in names))
