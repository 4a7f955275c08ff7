"""The same posterior by every method: exact, both of Laplace's, and MCMC."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import analytic as an
from analytic.display import Table, rounded
from analytic.draws.chains import ChainHealth
from analytic.draws.crosscheck import compare, matched, paired
from analytic.draws.wrapping import read_draws
from analytic.questions.base import LOWER, UPPER, Question
from analytic.sizes import LARGE
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

METHOD_NAMES = {
    "exact": "exact",
    "laplace": "Laplace",
    "tierney-kadane": "Tierney–Kadane",
    "mcmc": "MCMC",
}
_SUBJECTS = {
    "exact": "The exact posterior",
    "laplace": "The normal approximation",
    "tierney-kadane": "Tierney and Kadane's approximation",
}


@dataclass(eq=False)
class Methods(Topic):
    belief: Belief
    focus: Question | None = None
    draws: Any = None
    health: ChainHealth | None = None
    crosschecks: tuple[an.Crosscheck, ...] = field(default=())

    @classmethod
    def of(cls, belief: Belief) -> "Methods":
        """Adds the further methods to that belief."""
        options, methods = belief.study.options, cls(belief)
        if (options.mcmc or options.full) and belief.method and len(belief.layout.data) <= LARGE:
            methods._add_tierney_kadane()
        if options.mcmc and not belief.is_improper:
            if belief.posteriors or belief.fit is not None or options.informed:
                methods._run_mcmc()
        elif options.mcmc and belief.fit is None:
            raise an.NoEstimateError(str(belief.no_posterior))
        return methods

    def _add_tierney_kadane(self) -> None:
        belief = self.belief
        try:
            posterior = belief.by("tierney-kadane")
            posterior._summary(belief.reported_names)
            for question in belief.study.questions:
                posterior.ask(question)
        except an.NoEstimateError as error:
            belief.notes.append(error.cause)
        else:
            belief.add("tierney-kadane", posterior)

    def _run_mcmc(self) -> None:
        # PyMC takes seconds to import, so only this path does.
        from bayesmodels.inference.sampling import health, sample
        from bayesmodels.models.regression_model import build_model

        belief, study = self.belief, self.belief.study
        options, data = study.options, study.data
        model = build_model(study.layout, options.priors, study.points[0], earlier=study.earlier)
        self.draws = sample(
            model,
            random_seed=options.seed,
            progressbar=options.progress,
            log_likelihood=len(data) <= LARGE,
        )
        self.health = health(self.draws, model)
        layout, vectors = read_draws(self.draws, data, study.layout.family)
        drawn = {one.key: one.value(layout, vectors) for one in study.crosschecked}
        checks = []
        for posterior in belief.posteriors.values():
            pairs = matched(posterior, self.draws, names=belief.reported_names)
            pairs |= paired(posterior, study.crosschecked, drawn)
            checks.append(compare(pairs, self.draws, posterior.method, options.level))
        self.crosschecks = tuple(checks)
        wrapped = an.posterior_from_draws(self.draws, data, study.layout.family)
        belief.add("mcmc", wrapped, first="exact" not in belief.posteriors and len(data) <= LARGE)

    def details(self) -> Iterator[str]:
        if self.health is not None and self.health.problems and self.belief.method == "mcmc":
            cause = self.health.problems[0]
            yield f"The chains are unhealthy, and every figure rests on them. {cause}"
            return
        if self.crosschecks and self.crosschecks[0].agrees is None:
            cause = self.crosschecks[0].problems[0]
            yield f"The chains are unhealthy, so MCMC confirms nothing here. {cause}"
            return
        sentences = []
        for check in self.crosschecks:
            subject, differing = (
                _SUBJECTS[check.rows[0].method],
                [row for row in check.rows if not row.agrees],
            )
            if not differing:
                sentences.append(f"{subject} agrees with MCMC.")
                continue
            worst = max(differing, key=lambda row: row.error)
            weight = "which matters" if worst.matters else "which is too little to matter"
            sentences.append(
                f"{subject} is off by up to {rounded(worst.error, 2, UPPER):.0%} of an interval's "
                f"width, {weight}."
            )
        if sentences:
            yield " ".join(sentences)

    def remarks(self) -> Iterator[str]:
        return self.details()

    def compared(self) -> Iterator[Section]:
        if self.health is None or self.focus is None:
            return
        belief, focus = self.belief, self.focus
        answer, study = belief.answer(focus), belief.study
        checks = {check.rows[0].method: check for check in self.crosschecks}
        rows = []
        for method, estimate in answer.posterior.items():
            low, centre, high = study.show(
                focus,
                estimate.equal_tailed[0],
                estimate.median,
                estimate.equal_tailed[1],
                spread=answer.spread,
            )
            error = verdict = ""
            if method in checks:
                worst = max(checks[method].rows, key=lambda row: (row.agrees is False, row.error))
                error, verdict = (
                    f"{max(row.error for row in checks[method].rows):.0%}",
                    worst.verdict,
                )
            rows.append((METHOD_NAMES[method], centre, f"{low} to {high}", error, verdict))
        header = ["method", focus.label, f"{study.level} interval", "worst error", "against MCMC"]
        yield Section(
            "Methods compared", [Table("", header, rows, [self._health_line(self.health)])]
        )

    def _health_line(self, health: ChainHealth) -> str:
        return (
            f"MCMC: {health.draws:,} draws, {health.divergences} divergent, R-hat at most "
            f"{rounded(health.rhat, 3, UPPER):.3f}, effective size at least "
            f"{rounded(health.effective_size, 0, LOWER):,.0f}."
        )

    def sections(self) -> Iterator[Section]:
        if self.crosschecks:
            yield Section("Cross-checks", [check._table() for check in self.crosschecks])

    def json(self) -> dict[str, Any]:
        return {
            "crosscheck": [
                {
                    "quantity": row.quantity,
                    "method": row.method,
                    "agrees": row.agrees,
                    "gap": row.gap,
                }
                | {"limit": check.limit, "analytic_hdi": row.hpd, "mcmc_hdi": row.hdi}
                | {"error": row.error, "matters": row.matters}
                for check in self.crosschecks
                for row in check.rows
            ],
            "mcmc": self.health and vars(self.health),
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.densities import plot_marginals

        belief, focus, study = self.belief, self.focus, self.belief.study
        if focus is None or not belief.posteriors:
            return
        answer = belief.answer(focus)
        if not np.isfinite(answer.spread).all():
            return
        compared = self.draws is not None or study.options.full
        shown = [m for m in belief.posteriors if m != "mcmc"][: None if compared else 1] or ["mcmc"]
        shown = [method for method in shown if method in answer.marginals]
        marginals = {METHOD_NAMES[m]: answer.marginals[m] for m in shown}
        values = None
        if (sampled := belief.posteriors.get("mcmc")) is not None:
            values = focus.value(sampled.layout, sampled.cloud[0])
        label = study.axis_of(focus)
        low, _, high = study.show(focus, *answer.spread, spread=answer.spread)
        level = study.options.level
        yield Plan(
            lambda ax: plot_marginals(marginals, values, ax, label, level, "equal-tailed"),
            f"If the model is right, the {focus.label} is with {study.level} probability between "
            f"{low} and {high}.",
        )
