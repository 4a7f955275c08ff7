"""Laplace's approximation, and Tierney and Kadane's, against the draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special
from scipy.stats import qmc

from analytic.draws.crosscheck import GROSS, Comparison, Crosscheck, compare
from analytic.errors import DataError, NoEstimateError, join_words
from analytic.links import Link, nearest_link
from analytic.posterior.general import spread_over
from analytic.posterior.marginal import Marginal, from_sample
from analytic.types import Array
from bayesmodels.analysis.auditing.questions import Asked, Questions
from bayesmodels.analysis.auditing.trial import Trial
from bayesmodels.analysis.challenge import Challenge, challenge_to
from bayesmodels.analysis.methods import METHOD_NAMES
from bayesmodels.inference.modes import find_modes
from bayesmodels.inference.surface import ModelSurface
from bayesmodels.inference.variables import element_names
from bayesmodels.plots.pairs import Pair, worst_pair

_MOST_VALUES = 200  # free ones, for a mode and its curvature
_MOST_FOR_RIDGES = 60  # and for Tierney and Kadane's method, which needs a curvature at every step
_MOST_RIDGES = 4
_LOG2_POINTS = 13


@dataclass(eq=False)
class Approximations:
    trial: Trial
    questions: Questions
    draws: object  # the user's, for their divergences
    crosschecks: dict[str, Crosscheck] = field(default_factory=dict)
    pair: Pair | None = None  # where the normal approximation fails

    def challenges(self) -> Iterator[Challenge]:
        refits, asked = self.trial.refits, list(self.trial.own)
        if (density := refits.density) is None:
            yield self._untried("laplace", "it needs continuous variables, and their gradient")
            return
        if (size := len(density.initial.data)) > _MOST_VALUES:
            yield self._untried("laplace", f"the model has over {_MOST_VALUES} free values")
            return
        if not (modes := find_modes(density)):
            doubt = "Laplace's method cannot be used, since the posterior has no regular mode"
            yield self.trial.challenge("approximation", METHOD_NAMES["laplace"], None, doubt=doubt)
            return
        drawn = self.questions.values(refits.whole.points)
        labels = dict.fromkeys([*(one.label for one in asked), *self.questions.parameters])
        drawn = {label: drawn[label] for label in labels if np.ptp(drawn[label]) > 0}
        sobol = qmc.Sobol(size, rng=0).random_base2(_LOG2_POINTS)
        points = spread_over(modes, special.ndtri(sobol.clip(1e-12)))
        normal = self.questions.values(points)
        marginals = {
            label: from_sample(normal[label], None, len(points))
            for label in drawn
            if not np.isnan(normal[label]).any()
        }
        yield from self._against_the_draws("laplace", marginals, drawn, list(drawn), asked)
        check = self.crosschecks.get("laplace")
        if check is None or not _failing(check):
            ranked = list(drawn)
        else:
            shapes = {name: one.shape for name, one in refits.centre.items()}
            names = [n for pair in shapes.items() for n in element_names(refits.model, *pair)]
            self.pair = worst_pair(names, refits.whole.points, points)
            ranked = [row.quantity for row in sorted(check.rows, key=lambda row: -row.error)]
        if size > _MOST_FOR_RIDGES:
            yield self._untried(
                "tierney-kadane", f"the model has over {_MOST_FOR_RIDGES} free values"
            )
            return
        surface, wanted = ModelSurface(density, modes, refits.variables), ranked[:_MOST_RIDGES]
        each = {label: self._along_ridges(surface, label, drawn[label]) for label in wanted}
        marginals = {label: one for label, one in each.items() if one is not None}
        yield from self._against_the_draws("tierney-kadane", marginals, drawn, wanted, asked)

    def _along_ridges(self, surface: ModelSurface, label: str, drawn: Array) -> Marginal | None:
        column = self.questions.labels.index(label)
        link = next((one.link for one in self.trial.own if one.label == label), Link())
        try:
            linked = surface.marginal(
                lambda rows: link.forward(self.questions.of_rows(rows)[:, column])
            )
        except (DataError, NoEstimateError, np.linalg.LinAlgError):
            return None
        return linked.map(link.backward)

    def _untried(self, method: str, reason: str) -> Challenge:
        doubt = f"{_called(method)} was not tried, since {reason}"
        return self.trial.challenge("approximation", METHOD_NAMES[method], None, doubt=doubt)

    def _against_the_draws(
        self,
        method: str,
        marginals: dict[str, Marginal],
        drawn: dict[str, Array],
        wanted: list[str],
        asked: Sequence[Asked],
    ) -> Iterator[Challenge]:
        called, subject = _called(method), METHOD_NAMES[method]
        if lacking := [label for label in wanted if label not in marginals]:
            doubt = f"{called} could not be computed for {join_words(lacking)}"
            yield self.trial.challenge("approximation", subject, None, doubt=doubt)
        if not marginals:
            return
        by_chain, level = self.trial.refits.chains.shape[:2], asked[0].level
        pairs = {label: (one, drawn[label].reshape(by_chain)) for label, one in marginals.items()}
        check = self.crosschecks[method] = compare(pairs, self.draws, method, level)
        shares = np.array([(1 - level) / 2, 0.5, (1 + level) / 2, 1 - level, level])

        def by_it(claim: Asked) -> tuple:
            return (claim.figure_from(*marginals[claim.label].ppf(shares).tolist()),)

        answers = {one: by_it(one) for one in asked if one.label in marginals}
        failing = _failing(check)
        doubt = survived = ""
        if failing:
            label = failing[0].quantity
            worst = Asked(label, nearest_link(drawn[label]), level)
            true = worst.figure(drawn[label], self.trial.refits.whole.weights)
            names = [row.quantity for row in failing[:3]] + ["others"] * (len(failing) > 3)
            doubt = (
                f"{called} is not to be trusted for {join_words(names)}: it gives {label} as "
                f"{worst.written(*by_it(worst))}, and the draws give {worst.written(true)}"
            )
        elif check.problems:
            doubt = f"{called} shows no gross error, but these chains cannot vouch for it"
        else:
            some = f" for the {len(marginals)} tried" * (len(marginals) < len(drawn))
            errors = [row.error for row in check.rows if row.matters]
            survived = f"{called} agrees with the draws{some}"
            survived += f", to {max(errors):.0%} of an interval's width" if errors else ""
        yield challenge_to(
            self.trial.own,
            "approximation",
            subject,
            answers,
            doubt=doubt,
            survived=survived,
            is_always_told=bool(doubt),
            decides=False,
        )


def _failing(check: Crosscheck) -> list[Comparison]:
    """The worst first."""
    rows = (row for row in check.rows if row.matters and row.error > GROSS)
    return sorted(rows, key=lambda row: -row.error)


def _called(method: str) -> str:
    return (
        "Laplace's approximation" if method == "laplace" else "Tierney and Kadane's approximation"
    )
